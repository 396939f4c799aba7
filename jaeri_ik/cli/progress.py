"""A progress bar on the terminal, for work that turns out to be long."""

import sys
import threading
import time

_WIDTH = 30  # characters
_PATIENCE = 0.5  # seconds before the bar appears


class Progress:
    """Use it in a `with` statement. Set `share`, from 0 to 1, if it is known."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.share: float | None = None
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> "Progress":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._thread.join()

    def _show(self) -> None:
        start = time.monotonic()
        if not sys.stderr.isatty() or self._finished.wait(_PATIENCE):
            return
        while True:
            seconds = time.monotonic() - start
            if self.share is None:
                bar = " " * (int(10 * seconds) % (_WIDTH - 2)) + "###"
            else:
                bar = "#" * round(self.share * _WIDTH)
            print(
                f"\r{self.label} [{bar:{_WIDTH}}] {seconds:.0f} s",
                end="",
                file=sys.stderr,
                flush=True,
            )
            if self._finished.wait(0.1):
                print("\r\033[K", end="", file=sys.stderr, flush=True)
                return
