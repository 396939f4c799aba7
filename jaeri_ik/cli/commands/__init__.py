"""One function for each command of jaeri-ik. Each takes the parsed arguments and gives a Result."""

from jaeri_ik.cli.commands.arm import fk, info, urdf
from jaeri_ik.cli.commands.audit import check
from jaeri_ik.cli.commands.export import export
from jaeri_ik.cli.commands.paths import path, report
from jaeri_ik.cli.commands.pose import solve

__all__ = ["check", "export", "fk", "info", "path", "report", "solve", "urdf"]
