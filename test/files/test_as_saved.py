"""Files as people save them, hostile files, and seeded mutations of good ones."""

import contextlib
import random
import re

import numpy as np
import pytest
from oracle import postures
from robots import FRAMES, urdf

from jaeri_ik import Arm, FileError, JaeriIkError, Solver
from jaeri_ik.cli.notation import Units
from jaeri_ik.cli.pose_csv import read_poses
from jaeri_ik.files.output import replacing
from jaeri_ik.poses import from_rpy

Q = postures(3)
CSV = "x,y,z,roll,pitch,yaw\n0.5,0.001,0.25,0,1.5,0\n0.5,0.125,0.25,0,1.5,-0.5\n"
POSES = [from_rpy((0.5, 0.001, 0.25), (0, 1.5, 0)), from_rpy((0.5, 0.125, 0.25), (0, 1.5, -0.5))]
DECLARED = '<?xml version="1.0" encoding="{}"?>\n'
WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", "  \n\n")).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "typeset minus": lambda text: re.sub(r"-(?=\d)", "\u2212", text).encode(),
}


@pytest.fixture
def formats(root):
    """For each format: a good text, and what is read from a file of it."""
    return {
        "arm.urdf": (DECLARED.format("UTF-8") + urdf(FRAMES), lambda f: Arm.from_urdf(f).fk(Q)),
        "arm.yaml": (
            (root / "config/jaeri_arm.yaml").read_text(),
            lambda f: Arm.from_yaml(f).fk(Q),
        ),
        "poses.csv": (CSV, lambda f: read_poses(f, Units()).poses),
    }


@pytest.mark.parametrize("way", WAYS)
def test_every_format_reads_the_same_however_it_is_saved(formats, save, way):
    for name, (text, read) in formats.items():
        assert np.array_equal(read(save(text, name)), read(save(WAYS[way](text), name)))


@pytest.mark.parametrize(
    ("encoding", "name"), [("Shift_JIS", "腕"), ("EUC-JP", "腕"), ("windows-1252", "é€")]
)
def test_a_declared_legacy_encoding_is_followed(save, encoding, name):
    assert (
        Arm.from_urdf(save((DECLARED.format(encoding) + urdf(name=name)).encode(encoding))).name
        == name
    )


def test_an_undeclared_code_page_is_harmless_in_a_comment_and_refused_in_a_name(save):
    assert Arm.from_urdf(save(urdf("<!-- 90° -->").encode("cp1252"))).name == "bot"
    with pytest.raises(FileError, match=r"line 6.*save the file as UTF-8"):
        Arm.from_urdf(save(urdf().replace("j2", "épaule").encode("cp1252")))


def test_stray_spaces_and_tabs_change_nothing(formats, save):
    text, read = formats["arm.urdf"]
    assert np.array_equal(
        read(save(re.sub(r'(name|link|xyz)="(.*?)"', '\\1=" \\2\t"', text))), read(save(text))
    )
    text, read = formats["arm.yaml"]
    assert np.array_equal(
        read(save(text.replace(": ", ":\t"), "a.yaml")), read(save(text, "a.yaml"))
    )


@pytest.mark.parametrize(
    "text",
    [
        CSV.upper(),
        CSV.replace("0.25", "０．２５") + "#0,0,0,0,0,0",
        "My path, 2nd try\n\n" + CSV.replace("\n", "\n,,,,,\n"),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", " "),
        "# " + CSV.replace(",", " , ") + "# the end\n",
        re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CSV),
        CSV.replace("\n", ",\n").replace("0.001", "1E-3"),
        "Yaw [deg],name,X (mm),y (mm),z,roll,pitch\n"
        "0,a,500,1,0.25,0,1.5\n-28.64788975654116,b,500,125,0.25,0,1.5",
    ],
)
def test_csv_as_spreadsheets_save_it(save, text):
    assert read_poses(save(text, "p.csv"), Units()).poses == pytest.approx(np.array(POSES))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (CSV.split("\n", 1)[1], "no header row"),
        (CSV.split("\n")[0], "from 1 to"),
        (CSV.replace("yaw", "yow"), "line 1.*'yow'.*needs just one of"),
        (CSV.replace("x,", "x (ft),"), "x cannot be in 'ft'"),
        (CSV.replace("yaw", "yaw,x"), "x is given twice"),
        (CSV.replace("0.125", "0,125"), "line 3: 7 cells"),
        (CSV.replace(",-0.5", ""), "line 3: 5 cells"),
        (CSV.replace("0.125", ""), "line 3, y: '' is not a finite number"),
        (CSV.replace("0.5,0.125", "#REF!,0.125"), "line 3, x: '#REF!'"),
        (CSV.replace("0.125", "nan"), "line 3, y"),
        (CSV.replace(",", ";").replace("0.125", "1.234,5"), "line 3.*decimals or thousands"),
        ('x,y,z,roll,pitch,yaw\n"1,250",0,0,0,0,0', "line 2.*decimals or thousands"),
        ("x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0", "line 2: orientation is all zero"),
    ],
)
def test_a_wrong_or_ambiguous_csv_is_refused_with_its_place(save, text, reason):
    with pytest.raises(FileError, match=rf"p\.csv.*{reason}"):
        read_poses(save(text, "p.csv"), Units())


LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
ALIASES = "".join(f"k{k + 1}: &k{k + 1} [{f'*k{k},' * 10}]\n" for k in range(12))
HOSTILE = {
    "entities": (
        "a.urdf",
        f'<!DOCTYPE r [<!ENTITY e0 "x">{LAUGHS}]><robot>&e12;</robot>',
        "entities",
    ),
    "deep XML": ("a.urdf", "<a>" * 100_000, "deeper than the limit"),
    "wide XML": ("a.urdf", "<robot>" + "<a/>" * 300_000, "200000 elements"),
    "large XML": ("a.urdf", " " * 10_000_001, "limit of 10 MB"),
    "aliases": ("a.yaml", "k0: &k0 x\n" + ALIASES, "aliases expanded"),
    "own alias": ("a.yaml", "joints: &a [*a]", "holds itself"),
    "deep YAML": ("a.yaml", "[" * 100_000, "deeper than the limit"),
    "deep merges": (
        "a.yaml",
        "k0: &k0 {}\n" + "".join(f"k{k + 1}: &k{k + 1} {{<<: *k{k}}}\n" for k in range(99)),
        "deeper",
    ),
    "large YAML": ("a.yaml", "#" * 250_001, "limit of 0.25 MB"),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_file_past_a_limit_is_refused(save, kind):
    name, text, reason = HOSTILE[kind]
    with pytest.raises(FileError, match=reason):
        Arm.from_file(save(text, name))


def test_an_endless_file_is_refused():
    with pytest.raises(FileError, match="larger than"):
        Arm.from_urdf("/dev/zero")


TOKENS = [
    "",
    "0",
    "-1",
    "nan",
    "1e999",
    "1e300",
    "1e-320",
    "9999",
    *"<>\"'&*![]{}:,;\n\t\0",
    "l2",
    "é",
    "<<",
]


def mutated(text, rng):
    words = re.findall(r"[\w.+-]+|.", text, re.DOTALL)
    numbers = [k for k, word in enumerate(words) if re.fullmatch(r"-?[\d.]+", word)]
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.5:
            words[rng.choice(numbers)] = rng.choice(TOKENS[:8])
        else:
            words[rng.randrange(len(words))] = rng.choice(rng.choice([TOKENS, words]))
    data = bytearray("".join(words).encode())
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["arm.urdf", "arm.yaml", "poses.csv"])
def test_a_mutated_file_gives_an_answer_or_our_own_error(formats, save, name):
    rng, (text, read), answered = random.Random(0), formats[name], 0
    for _ in range(400):
        file = save(mutated(text, rng), name)
        with contextlib.suppress(JaeriIkError):
            poses = read(file)
            assert np.isfinite(poses).all()
            arm = Arm.jaeri() if name.endswith("csv") else Arm.from_file(file)
            found = Solver(arm).solve(poses[0])
            assert np.abs(arm.fk(found.q) - poses[0]).max(initial=0) <= 1e-9
            answered += 1
    assert 20 < answered < 380


def test_a_failed_write_leaves_the_old_file_and_nothing_else(save):
    file = save("old", "out.json")

    def fail_halfway():
        with replacing(file) as partial:
            partial.write_text("ne")
            raise OSError(28, "No space left on device")

    with pytest.raises(FileError, match="No space left"):
        fail_halfway()
    assert (file.read_text(), list(file.parent.iterdir())) == ("old", [file])
