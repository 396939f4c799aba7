"""The manual's examples run, and its links lead somewhere."""

import re

import pytest

from jaeri_ik import Arm, Solver
from jaeri_ik.cli.main import main


def blocks(file, language):
    found = re.findall(rf"```{language}\n(.*?)```", file.read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/collisions.md",
        "docs/other-arms.md",
        "docs/following.md",
    ],
)
def test_the_python_examples_find_solutions(root, page):
    for block in blocks(root / page, "python"):
        names = {}
        exec(block, names)
        assert len(names["found"])


def test_the_command_line_examples_succeed(root, save, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "urdf").symlink_to(root / "urdf")
    page = root / "docs/command-line.md"
    save(blocks(page, "csv")[0], "p.csv")
    for line in [*blocks(page, "bash")[0].splitlines(), "jaeri-ik path --csv p.csv --trajectory"]:
        assert main(line.split()[1:]) == 0, line


def test_the_yaml_example_is_a_ur(root, save):
    arm = Arm.from_yaml(save(blocks(root / "docs/arm-files.md", "yaml")[0], "ur5.yaml"))
    assert Solver(arm).family == "three parallel axes"


def test_links_lead_to_files_and_headings(root):
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readmes_first_command_succeeds(root, monkeypatch):
    monkeypatch.chdir(root)
    (line,) = re.findall(r"^jaeri-ik (solve .*)", (root / "README.md").read_text(), re.MULTILINE)
    assert main(line.split()) == 0


def test_no_two_test_files_have_one_name(root):
    """ROS's launch_testing imports them by name alone, and `colcon test` would fail."""
    names = [file.name for file in (root / "test").rglob("test_*.py")]
    assert len(names) == len(set(names))
