"""The text form of a slack, as people type it."""

import math
import pickle

import numpy as np
import pytest

from jaeri_ik import InputError, Slack

INF = math.inf
DEGREE = math.pi / 180


@pytest.mark.parametrize(
    "text",
    [
        "turn=-0.2,0.5 tilt=0.1",
        "  tilt = .1 ,  turn = -0.2 , +0.5  ",
        "turn=-0.2 0.5; tilt=1e-1;",
        "turn=(-0.2, 0.5), tilt=0.1",
        "turn=[-0.2,0.5]\ttilt=0.1rad",
        "turn: [-0.2, 0.5]\r\ntilt: 0.1 rad\n",
        "{turn: [-0.2, 0.5], tilt: 0.1, axis: 'z'}",
        '{"turn": [-0.2, 0.5], "tilt": 0.1, "frame": "tool"}',
        "'turn=-0.2,0.5 tilt=0.1'",
        "Turn=−0.2,0.5 TILT=1E-1 axis=Z",
    ],
)
def test_every_spelling_gives_the_same_slack(text):
    assert Slack.parse(text) == Slack(turn=(-0.2, 0.5), tilt=0.1)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("", Slack()),
        ("{}", Slack()),
        (" y\n", Slack(turn=INF, axis="y")),
        ("orientation", Slack(tilt=INF, turn=INF)),
        ("turn=inf frame=base", Slack(turn=INF, frame="base")),
        ("turn: [-.inf, .inf]", Slack(turn=(-INF, INF))),
        ("position=1cm,2 mm,Infinity", Slack(position=(0.01, 0.002, INF))),
        ("position=0,inf,2mm", Slack(position=(0, INF, 0.002))),
        ("tilt=5deg turn=-10°,20 deg", Slack(tilt=5 * DEGREE, turn=(-10 * DEGREE, 20 * DEGREE))),
    ],
)
def test_words_units_and_infinity(text, meant):
    assert Slack.parse(text) == meant


def test_only_numbers_without_a_unit_follow_the_callers_units():
    slack = Slack.parse("position=2,0.5m,3 tilt=0.1rad turn=-10,20deg", 1e-3, DEGREE)
    assert slack == Slack((0.002, 0.5, 0.003), 0.1, (-10 * DEGREE, 20 * DEGREE))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5", "'0.5' is not understood"),
        ("turn 0.5", "not understood"),
        ("z tilt=0.1", "not understood"),
        ("trun=0.5", "no 'trun'; choose from position, tilt, turn, axis, frame"),
        ("turn=0.5 Turn=0.6", "turn twice"),
        ("turn=", "turn must be numbers"),
        ("turn=,0.5", "turn must be numbers"),
        ("turn=0.1,,0.5", "turn must be numbers"),
        ("turn:=0.5", "turn must be numbers"),
        ("turn=pi/2", "turn must be numbers.*'pi/2'"),
        ("turn=0.5 tilt", "turn must be numbers"),
        ("turn=1_0", "turn must be numbers"),
        ("tilt=nan", "tilt must be numbers"),
        ("turn=nan,1", "turn must be numbers"),
        ("tilt=5mm", "tilt must be numbers, perhaps in rad or deg"),
        ("position=5deg", "position must be numbers, perhaps in m or cm or mm"),
        ("tilt=-5deg", "tilt must be zero or more, not '-5deg'"),
        ("turn=-inf", "turn must be zero or more"),
        ("position=0,-1,0", "position must be zero or more"),
        ("turn=0.5,-0.2", "in order"),
        ("turn=inf,inf", "in order"),
        ("tilt=0,1", "tilt must be a number, not '0,1'"),
        ("position=0,01", "a number or three"),
        ("position=1,1,0mm", "unit after each number"),
        ("turn=[-10, 20] deg", "unit after each number"),
        ("position=1e999", "too large"),
        ("axis=w", "axis must be one of x, y, z"),
        ("frame=world", "frame must be one of tool, base"),
        ("a" * 1_000_000, "longer than"),
        (0.5, "must be a string"),
    ],
)
def test_a_mistake_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        Slack.parse(text)


def test_text_and_pickle_give_the_slack_back_exactly():
    rng = np.random.default_rng(0)
    slacks = [Slack(), Slack(INF, INF, (-INF, INF)), Slack(turn=(0.0, INF))]
    for sizes in 10 ** rng.uniform(-20, 20, (100, 6)):
        slacks.append(Slack(sizes[:3], sizes[3], (-sizes[4], sizes[5]), "x", "base"))
        slacks.append(Slack(*sizes[:3]))
    for slack in slacks:
        for copy in (Slack.parse(str(slack)), pickle.loads(pickle.dumps(slack))):
            assert copy == slack
            assert hash(copy) == hash(slack)


def test_a_free_turn_combines_with_a_slack_that_it_fits():
    assert Slack.of("tilt=0.1", "z") == Slack(tilt=0.1, turn=INF)
    assert Slack.of("orientation", "x").frees_orientation
    assert not Slack.of("tilt=inf turn=3").frees_orientation
    with pytest.raises(InputError, match="does not fit"):
        Slack.of("tilt=0.1", "x")
