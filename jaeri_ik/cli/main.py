"""The entry point of jaeri-ik: runs a command, prints its result and picks the exit code."""

import logging
import os
import sys

from jaeri_ik.cli.arguments import parse
from jaeri_ik.errors import JaeriIkError
from jaeri_ik.files.output import replacing

SUCCESS = 0
NO_SOLUTION = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(words: list[str] | None = None) -> int:
    """0 on success, 1 if there is no solution or a check fails, 2 for bad input."""
    arguments = parse(sys.argv[1:] if words is None else words)
    ending = os.path.splitext(arguments.output or "")[1][1:].lower()
    arguments.format = arguments.format or (ending if ending in ("json", "csv") else "table")
    logging.basicConfig(format="jaeri-ik: %(message)s")
    logging.getLogger("jaeri_ik").setLevel(logging.INFO)
    try:
        from jaeri_ik.cli import commands  # after --help, which need not wait for the solver
        from jaeri_ik.compiled.jit import cached_only

        with cached_only():  # a command with much to do compiles for itself
            result = getattr(commands, arguments.command)(arguments)
        text = result.render(arguments.format)
        if arguments.output:
            with replacing(arguments.output) as file:
                file.write_text(text, encoding="utf-8")
        else:
            _print(text)
    except JaeriIkError as error:
        print(f"jaeri-ik: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    if result.failure and (arguments.output or arguments.format != "table"):
        print(f"jaeri-ik: {result.failure}", file=sys.stderr)
    return NO_SOLUTION if result.failure else SUCCESS


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
