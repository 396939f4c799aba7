import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored():
    return Path(__file__).resolve().parent / "stored"


@pytest.fixture
def workshop(stored, tmp_path):
    """A copy of the inputs. Only packages/ has the package that arm.urdf.xacro includes."""
    pytest.importorskip("xacro", reason="xacro is not installed")
    folder = shutil.copytree(stored / "inputs", tmp_path / "inputs")
    package = folder / "packages/one/two/three/released_parts"
    package.mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>released_parts</name></package>")
    shutil.copy(folder / "ur5.urdf", package)
    return folder
