"""The command that writes an arm's solver as a library for C."""

from argparse import Namespace

from jaeri_ik.cli.commands.inputs import arm_of, solver_of
from jaeri_ik.cli.compilation import compile_entries
from jaeri_ik.cli.result import Result
from jaeri_ik.export import kernels, library
from jaeri_ik.solver.exact.entries import solve_poses


def export(arguments: Namespace) -> Result:
    """A shared library and its header."""
    arm = arm_of(arguments)
    library.c_compiler()  # like a bad arm, its absence is reported before the long wait
    needed = dict.fromkeys([solve_poses, kernels.solving_kernel(solver_of(arm, arguments))])
    compile_entries([entry for entry in needed if not entry.load_cached()])
    shared, header = library.export(arm, arguments.to)
    return Result(f"Wrote {shared} and {header}, for {arm.name} from {arm.base} to {arm.tip}")
