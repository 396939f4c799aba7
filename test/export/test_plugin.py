"""The MoveIt plugin: its core always, and the whole of it where MoveIt is installed."""

import os
import subprocess
import sys

import pytest

from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.compiled import cache
from jaeri_ik.testing import arms


@pytest.fixture(scope="module")
def built(root, tmp_path_factory):
    """The package's build folder. It is installed in `install`, inside that."""
    folder = tmp_path_factory.mktemp("plugin")
    options = ["-DJAERI_IK_CHECKS=ON", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_INSTALL_PREFIX=install"]
    for words in ([root / "moveit_plugin", *options], ["--build", "."], ["--install", "."]):
        subprocess.run(["cmake", *words], cwd=folder, check=True)
    return folder


@pytest.fixture
def program(root, tmp_path, monkeypatch):
    """A jaeri-ik that is found first. It has the kernels' cache, and the plugin an empty one."""
    file = tmp_path / "a prefix/lib/jaeri_ik/jaeri-ik"
    file.parent.mkdir(parents=True)
    file.write_text(
        f"#!{sys.executable}\nimport os, sys\nsys.path.insert(0, {str(root)!r})\n"
        f"os.environ['JAERI_IK_CACHE'] = {str(cache.cache_folder().absolute())!r}\n"
        "from jaeri_ik.cli.main import main\nsys.exit(main())\n"
    )
    file.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(file.parents[2]), prepend=os.pathsep)
    monkeypatch.setenv("JAERI_IK_CACHE", str(tmp_path / "cache; $(of) 'arms'"))
    return file


def run(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300)


def exports(built, joints=6):
    """Runs the core's checks; whether they had to export."""
    done = run(built / "without_moveit", joints)
    assert done.returncode == 0, done.stderr
    return "exporting" in done.stdout


def test_the_core_exports_again_only_for_another_arm_damage_or_an_upgrade(built, program):
    starts = [
        subprocess.Popen([built / "without_moveit", "6"], stdout=subprocess.PIPE) for _ in "ab"
    ]
    assert sorted(start.communicate()[0] for start in starts) == [b"", b"exporting\n"]
    assert [start.returncode for start in starts] == [0, 0]
    (library,) = cache.cache_folder().glob("*/*.so")
    assert exports(built, joints=7)
    assert not exports(built)
    library.write_bytes(library.read_bytes()[:5000])
    assert exports(built)
    program.touch()
    assert exports(built)


def test_the_core_fails_with_one_line(built, program, monkeypatch):
    def failure(joints=6):
        done = run(built / "without_moveit", joints)
        assert done.returncode == 1
        (line,) = done.stderr.splitlines()
        return line

    assert "four to seven" in failure(joints=3)
    monkeypatch.setenv("JAERI_IK_CACHE", str(program))
    assert "set JAERI_IK_CACHE to a writable folder" in failure()
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    monkeypatch.setenv("PATH", "")
    assert "not on PATH" in failure()


@pytest.mark.parametrize("name", ["ur5", "panda", "gen3", "widowx", "ur5_on_rail"])
def test_moveit_solves_every_pose_through_the_plugin(name, built, program, save, monkeypatch):
    if not (built / "with_moveit").exists():
        pytest.skip("CMake does not find moveit_core")
    arm = arms.named(name)
    chain = f'<chain base_link="{arm.base}" tip_link="{arm.tip}"/>'
    srdf = save(f'<robot name="{arm.name}"><group name="arm">{chain}</group></robot>', "arm.srdf")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(built / "install"), prepend=os.pathsep)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")  # Humble's word for it
    done = run(built / "with_moveit", save(to_urdf(arm)), srdf, "arm", 300)
    assert done.returncode == 0, done.stdout + done.stderr
