"""The C text that differs from arm to arm: the header, and the records that the kernels read."""

import math
import platform
import re
import zlib
from pathlib import Path

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.kinematics.linkage import build_linkage
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.entries import MALFORMED
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.ranking import ENFORCE
from jaeri_ik.solver.sampled import linkage_solver, sample_list
from jaeri_ik.solver.table import ROW

FOLDER = Path(__file__).parent


def header(solver: PoseSolver, avx2: bool) -> str:
    """The text of jaeri_ik.h."""
    arm = solver.arm
    most = CAPACITY if solver.is_chain else linkage_solver.CLOSER_ROOM
    facts = _defined(
        JAERI_IK_ARM=_string(arm.name),
        JAERI_IK_BASE=_string(arm.base),
        JAERI_IK_TIP=_string(arm.tip),
        JAERI_IK_JOINTS=len(arm.joints),
        JAERI_IK_JOINT_NAMES="{" + ", ".join(map(_string, arm.joint_names)) + "}",
        JAERI_IK_MOST=f"{most} /* no pose has more rows */",
        JAERI_IK_PROCESSOR=_string(platform.machine() + (" with AVX2 FMA BMI2" if avx2 else "")),
    )
    return (FOLDER / "jaeri_ik.h").read_text().replace("/* THE ARM */\n", facts)


def version_script(solver: PoseSolver) -> str:
    """Ties the calls to these joints, so that a program built for others does not start."""
    names = solver.arm.joint_names
    version = f"JAERI_IK_{len(names)}_JOINTS_{zlib.crc32(repr(names).encode()):08x}"
    return version + " { global: jaeri_ik_*; local: *; };\n"


def records(solver: PoseSolver, avx2: bool, raised: int) -> str:
    """The text of records.h."""
    arm = solver.arm
    if solver.is_chain:
        linkages = build_linkage(arm)
        chains = solver.chains
        text = _defined(IS_CHAIN=1, ROOM=CAPACITY, COLUMNS=ROW, ENFORCE=ENFORCE)
    else:
        linkages, cores, chains = solver.linkage_solver.records
        text = _record("CORES", cores) + _defined(
            IS_CHAIN=0,
            ROOM=linkage_solver.ROOM,
            COLUMNS=len(arm.joints) + sample_list.EXTRA,
            CHAIN_COUNT=len(chains),
            RANK=linkages["rank"][0],
            SPACING=linkage_solver.SPACING,
            CLOSER=linkage_solver.CLOSER,
        )
    text += _record("LINKAGES", linkages) + _record("CHAINS", chains)
    text += _record("GEOMETRY", arm.geometries)
    for field, bounds in zip(("lower", "upper"), arm.limits.T.tolist(), strict=True):
        numbers = (
            b.hex() if math.isfinite(b) else str(b).replace("inf", "INFINITY") for b in bounds
        )
        text += f"static const double {field.upper()}[] = {{{', '.join(numbers)}}};\n"
        for name, array in (("LINKAGE", linkages), ("CHAIN", chains)):
            words = (array[field].ctypes.data - array.ctypes.data) // 8
            text += f"#define {name}_{field.upper()} {words}\n"
    return text + _defined(
        NEEDS_AVX2=int(avx2),
        MAX_ANGLE=MAX_ANGLE,
        MALFORMED=MALFORMED,
        RAISED=raised,
    )


def _defined(**values: object) -> str:
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def _record(name: str, array: np.ndarray) -> str:
    words = np.frombuffer(array.tobytes(), np.uint64).tolist()
    return f"static const uint64_t {name}[] = {{{', '.join(map(hex, words))}}};\n"


def _string(text: str) -> str:
    """A C literal, in which nothing from a file can be taken for code."""
    plain = re.sub(rb"[^\w .-]", lambda byte: b"\\%03o" % byte[0][0], text.encode(errors="replace"))
    return f'"{plain.decode()}"'
