import logging
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def stored():
    return Path(__file__).resolve().parent / "stored"


@pytest.fixture(autouse=True)
def _restore_logging():
    """The command line and the node each configure logging for the whole process."""
    loggers = logging.getLogger(), logging.getLogger("jaeri_ik")
    levels, handlers = [logger.level for logger in loggers], loggers[1].handlers[:]
    propagate = loggers[1].propagate
    yield
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level)
    loggers[1].handlers, loggers[1].propagate = handlers, propagate


@pytest.fixture(params=["by position", "by keyword"])
def call(request):
    """Call a function with arguments that are written in their released order."""

    def run(function, /, **arguments):
        if request.param == "by keyword":
            return function(**arguments)
        return function(*arguments.values())

    return run


@pytest.fixture(scope="session")
def executables():
    points = metadata.distribution("jaeri_ik").entry_points
    return {point.name: point for point in points if point.group == "console_scripts"}


@pytest.fixture
def cli(executables, stored, capsys, monkeypatch):
    """Run jaeri-ik as its console script does, in the folder of the stored inputs."""
    main = executables["jaeri-ik"].load()
    monkeypatch.chdir(stored / "inputs")

    def run(line, *more, code=0):
        monkeypatch.setattr(sys, "argv", ["jaeri-ik", *line.split(), *map(str, more)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            sys.exit(main())
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == code, out + err
        return SimpleNamespace(out=out, err=err)

    return run
