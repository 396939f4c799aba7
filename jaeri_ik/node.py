"""The executable ik_node: start-up, signals and exit."""

import gc
import logging
import os
import signal
import sys
import threading
from typing import Any

from jaeri_ik.errors import JaeriIkError


class _ToRosLog(logging.Handler):
    def __init__(self, logger: Any) -> None:
        super().__init__()
        self.logger = logger

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.logger.warning(self.format(record))
        else:
            self.logger.info(self.format(record))


def main(arguments: list[str] | None = None) -> int:
    """Serve until SIGINT, SIGTERM or SIGHUP. A failed start prints one line and returns 1."""
    # Until the node is up there is nothing to tidy, and Numba does not take exceptions well.
    _on_signals(lambda *_: os._exit(0))
    # What the imports build lives for ever. Not searching it for garbage shortens the start, and
    # the pauses while serving.
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    try:
        import rclpy.logging
        from rclpy.exceptions import ParameterException
        from rclpy.signals import SignalHandlerOptions

        from jaeri_ik.ros.ik_node import IkNode
    except ImportError as error:
        return _fail(f"needs a sourced ROS 2 workspace that has jaeri_ik_interfaces: {error}")
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # such as a parameter file that does not parse
        return _fail(str(error))
    forward = _ToRosLog(rclpy.logging.get_logger("jaeri_ik"))
    library = logging.getLogger("jaeri_ik")  # this process is ours, and so is its logging
    library.handlers = [forward]
    library.propagate = False
    library.setLevel(logging.INFO)
    try:
        node = IkNode()
    except (JaeriIkError, ParameterException, RuntimeError) as error:  # rclpy's: a QoS override
        rclpy.try_shutdown()
        return _fail(str(error))
    forward.logger = node.get_logger()
    compiling = node.compilation.running
    gc.freeze()
    gc.set_threshold(*usual)
    stopped = threading.Event()
    _on_signals(lambda *_: stopped.set())
    sys.setswitchinterval(5e-4)  # a pose should not wait long while a path's thread runs Python
    node.threads.start()
    while not stopped.wait(0.2):  # a signal may go to another thread, and not end the wait
        if compiling and not node.compilation.running:
            compiling = False
            gc.freeze()  # Numba has been imported since
    node.compilation.close()
    if not node.threads.stop(timeout=1.0):  # a long path is still being solved, for nobody
        node.get_logger().warning("Exiting with a request unanswered")
        logging.shutdown()
        os._exit(0)
    node.destroy_node()
    rclpy.try_shutdown()
    return 0


def _on_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, handler)


def _fail(reason: str) -> int:
    print("jaeri_ik: error:", " ".join(reason.split()), file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
