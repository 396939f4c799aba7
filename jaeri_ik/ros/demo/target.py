"""The executable ik_demo_target: a handle to drag in RViz, or a sample of the report played."""

import contextlib
import logging
import os
import signal
import sys

from jaeri_ik.errors import JaeriIkError


def main() -> int:
    """Run until interrupted."""
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))  # the imports take a while
    logging.getLogger("jaeri_ik").setLevel(logging.ERROR)  # the node warns of the same things
    try:
        _spin()
    except (JaeriIkError, ImportError) as error:
        print(f"ik_demo_target: error: {error}", file=sys.stderr)
        return 1
    return 0


def _spin() -> None:
    import rclpy
    from rclpy.executors import ExternalShutdownException

    from jaeri_ik.ros.demo.target_node import DemoTarget

    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            signal.signal(signal.SIGINT, signal.default_int_handler)
            rclpy.init()
            rclpy.spin(DemoTarget())
    except RuntimeError:  # a signal may shut the context down in the middle of a callback
        if rclpy.ok():
            raise
    finally:
        rclpy.try_shutdown()


if __name__ == "__main__":
    sys.exit(main())
