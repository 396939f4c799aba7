"""The commands and flags of jaeri-ik."""

import argparse
import itertools
import os
import re
from typing import Any

from jaeri_ik import __version__
from jaeri_ik.arm.description import MIN_JOINTS
from jaeri_ik.cli.notation import ORIENTATIONS
from jaeri_ik.errors import FileError
from jaeri_ik.files.text import to_number
from jaeri_ik.slack import FREE

_NUMERIC = re.compile(r"[\d.,eE+\-−－＋．]+|[+-]?(nan|inf)")
_ASSIGNMENT = re.compile(r"\w[\w.-]*:=")
_FLAG = re.compile(r"-(?!inf)[A-Za-z-]")
_FILE_NAME = re.compile(r"[^=]*(/[^=]*|\.(urdf|xacro|xml|ya?ml))", re.IGNORECASE)
_EXAMPLES = """examples:
  jaeri-ik solve --xyz -100 350 1631 --cosines 0 0 1 1 0 0 --mm --deg
  jaeri-ik path my_arm.urdf --csv poses.csv --plot branches.png
  jaeri-ik check ur.urdf.xacro ur_type:=ur5e name:=ur

exit codes: 0 success, 1 no solution or a failed check, 2 bad input"""
_MAX_COUNT = 10_000_000


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e-3 is no flag


def _number(text: str) -> float:
    try:
        return to_number(text.removesuffix(","), "value")
    except FileError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _count(text: str) -> int:
    short = len(text) <= len(str(_MAX_COUNT))  # int() refuses a very long text
    if not (text.isdecimal() and short and 1 <= int(text) <= _MAX_COUNT):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {_MAX_COUNT}")
    return int(text)


def _numbers(parser: Any, flag: str, names: tuple[str, ...], text: str, **options: Any) -> None:
    metavar = tuple(name.upper() for name in names)
    parser.add_argument(flag, nargs=len(names), type=_number, metavar=metavar, help=text, **options)


def _posture(parser: Any, flag: str, text: str, **options: Any) -> None:
    parser.add_argument(flag, nargs="+", type=_number, metavar="Q", help=text, **options)


def _per_joint(parser: Any, flag: str, kind: str, text: str) -> None:
    def read(word: str) -> tuple[str, float]:
        name, equals, value = word.rpartition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"{word!r} is not JOINT={kind}")
        return name, _number(value)

    text += "; may be repeated"
    parser.add_argument(flag, action="append", type=read, metavar=f"JOINT={kind}", help=text)


def _pose(parser: Any, prefix: str, title: str, required: bool, frame: str = "base") -> None:
    group = parser.add_argument_group(title)
    text = f"position in the {frame} frame"
    _numbers(group, f"--{prefix}xyz", ("x", "y", "z"), text, required=required)
    one = group.add_mutually_exclusive_group(required=required)
    for name, notation in ORIENTATIONS.items():
        _numbers(one, f"--{prefix}{name}", notation.columns, notation.description)


def _arm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("arm", nargs="?", help="URDF, xacro or YAML (default: the JAERI arm)")
    parser.add_argument("xacro_args", nargs="*", metavar="NAME:=VALUE", help="xacro arguments")
    for flag, kind, text in (
        ("--base", "LINK", "the chain's first link"),
        ("--tip", "LINK", "the link that poses are for"),
        ("--srdf", "FILE", "MoveIt's SRDF, whose group names the tip"),
        ("--group", "NAME", "that group (default: the longest)"),
        ("--joint-limits", "FILE", "MoveIt's joint_limits.yaml"),
    ):
        parser.add_argument(flag, metavar=kind, help=text)
    text = "where else to look for packages; may be repeated"
    parser.add_argument("--package-path", action="append", metavar="FOLDER", help=text)
    _per_joint(parser, "--lock", "POSITION", "fix a joint, which is then none of the arm's")
    _pose(parser, "tool-", "a tool beyond the tip, which poses are then for", False, "tip's")


def _file_first(words: list[str]) -> list[str]:
    """A posture has any number of numbers, so it would swallow an arm's file that follows it."""
    for flag in [k for k, word in enumerate(words) if word in ("-q", "--seed", "--rest")]:
        rest = list(itertools.dropwhile(_NUMERIC.fullmatch, words[flag + 1 :]))
        if rest and not rest[0].startswith("-") and len(words) - len(rest) > flag + MIN_JOINTS:
            return [words[0], rest[0], *words[1 : -len(rest)], *rest[1:]]
    return words


def _continues_slack(word: str) -> bool:
    is_file = _FILE_NAME.fullmatch(word) or os.path.isfile(word)
    return not (is_file or _FLAG.match(word) or _ASSIGNMENT.match(word))


def _slack_joined(words: list[str]) -> list[str]:
    """With each slack as one word. It ends before a flag, a xacro argument or the arm's file."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        if last == "--slack" and not _FLAG.match(word):
            joined[-1] = f"--slack={word}"
        elif last.startswith("--slack=") and _continues_slack(word):
            joined[-1] = f"{last} {word}"
        else:
            joined.append(word)
    return joined


def parse(words: list[str]) -> argparse.Namespace:
    """NAME:=VALUE may stand anywhere, which argparse does not allow a positional argument."""
    words = _slack_joined(words)
    assignments = [word for word in words if _ASSIGNMENT.match(word)]
    arguments = build_parser().parse_args(_file_first([w for w in words if w not in assignments]))
    if "arm" in arguments:
        arguments.xacro_args = [*arguments.xacro_args, *assignments]
    elif assignments:
        build_parser().error(f"unrecognized arguments: {' '.join(assignments)}")
    return arguments


def build_parser() -> argparse.ArgumentParser:
    """Each command's name is that of its function in `commands`."""
    parser = _Parser(
        prog="jaeri-ik",
        description="Every inverse-kinematics solution of a robot arm.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, parser_class=_Parser)

    def command(name: str, text: str, arm: bool = True, formats: bool = True) -> Any:
        sub = commands.add_parser(name, help=text, description=text)
        sub.add_argument("-o", "--output", metavar="FILE", help="write here, not to the terminal")
        sub.set_defaults(format=None if formats else "table", deg=False, mm=False, method="auto")
        if formats:
            sub.add_argument(
                "--format", choices=("table", "json", "csv"), help="default: by -o's ending"
            )
        if arm:
            _arm(sub)
        return sub

    info = command("info", "the chain, limits, family and reach of an arm")
    fk = command("fk", "the pose of a posture")
    solve = command("solve", "every solution of one pose")
    path = command("path", "the branches of a path, from a CSV file or a straight line")
    report = command("report", "the three samples of the 1986 report", arm=False)
    check = command("check", "solve many known postures of an arm, and look for each again")
    urdf = command("urdf", "an arm's chain as URDF", formats=False)
    export = command("export", "an arm's solver as a shared library for C", formats=False)

    for sub in (info, fk, solve, path, check, urdf, export):
        scope = "of the tool" if sub in (check, urdf, export) else "in and out"
        sub.add_argument("--deg", action="store_true", help=f"angles in degrees, {scope}")
        sub.add_argument("--mm", action="store_true", help=f"lengths in millimetres, {scope}")
    for sub, default in ((solve, "auto"), (path, "auto"), (check, "auto"), (report, "report")):
        text = f"'report' is the 1986 algorithm (default: {default})"
        sub.add_argument("--method", choices=("auto", "report"), default=default, help=text)
    for sub, picture in ((solve, "all postures in 3-D"), (path, "each joint along the path")):
        _posture(sub, "--seed", "prefer postures near this one (default: --rest, or zeros)")
        _posture(sub, "--rest", "take the joints to spare as near to this posture as can be")
        _per_joint(sub, "--weight", "WEIGHT", "count a joint's move so many times")
        text = 'keep to the postures that have these words, such as "front up"'
        sub.add_argument("--label", metavar="WORDS", help=text)
        text = "by how much the tool may miss, such as turn=0.5 tilt=5deg position=1mm"
        sub.add_argument("--slack", action="append", metavar="NAME=VALUE ...", help=text)
        sub.add_argument("--free", choices=FREE, help="a turn of the tool that does not matter")
        sub.add_argument("--all-turns", action="store_true", help="list every turn within limits")
        sub.add_argument("--plot", metavar="FILE", help=f"draw {picture}: .png, .svg or .pdf")

    for sub in (info, solve, path):
        group = sub.add_argument_group("collisions, which each of these turns on")
        group.add_argument("--collisions", action="store_true", help="of the arm with itself")
        group.add_argument("--scene", metavar="FILE", help="obstacles, as YAML")
        group.add_argument("--floor", type=_number, metavar="Z", help="the height of a floor")
        group.add_argument("--margin", type=_number, metavar="X", help="the least gap to obstacles")

    _posture(fk, "-q", "a position for each joint", required=True)
    _pose(solve, "", "the pose", required=True)
    solve.add_argument("--no-limits", action="store_true", help="ignore the joint limits")
    solve.add_argument("--tolerance", type=_number, help="by how much a solution may miss the pose")
    solve.add_argument("--plot-polynomial", metavar="FILE", help="draw the report's equation 67")
    path.add_argument("--csv", metavar="FILE", help="the poses, one a row, under a header")
    _pose(path, "", "or a line, from", required=False)
    _pose(path, "to-", "to (the orientation stays unless one is given)", required=False)
    path.add_argument("--steps", type=_count, metavar="N", help="of the line (default: 50)")
    path.add_argument("--tolerance", type=_number, help="how far the tool may leave the path")
    path.add_argument("--trajectory", action="store_true", help="give the timed motion instead")
    timing = path.add_argument_group("timing, each of which implies --trajectory")
    for flag, text in (
        ("--tool-speed", "the tool's even speed, in lengths a second"),
        ("--tool-turn-speed", "the most that it turns, in angles a second"),
        ("--velocity-scaling", "the share of the velocity limits to use"),
        ("--acceleration-scaling", "the same for acceleration"),
    ):
        timing.add_argument(flag, type=_number, metavar="X", help=text)
    for flag, text in (
        ("--start-at-current", "the arm is at --seed, which becomes the first point"),
        ("--allow-posture-change", "from there, the tool may leave the start of the path"),
    ):
        timing.add_argument(flag, action="store_const", const=True, help=text)
    report.add_argument("--sample", type=int, choices=(1, 2, 3), help="only this one")
    report.add_argument("--listing", action="store_true", help="list every position as in Fig. 12")
    report.add_argument("--plots", metavar="FOLDER", help="draw Figs. 9-11 and 10-a there")
    check.add_argument("--count", type=_count, default=5000, metavar="N", help="of each kind")
    export.add_argument("--to", required=True, metavar="FOLDER", help="for the library and header")
    return parser
