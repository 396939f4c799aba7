"""The demo in RViz 2 itself, on a virtual screen."""

import os
import re
import shutil
import signal
import struct
import subprocess
import sys
import time

import numpy as np
import pytest
from ament_index_python import get_packages_with_prefixes
from rviz_model import pose_of
from scipy import ndimage
from visualization_msgs.srv import GetInteractiveMarkers

from jaeri_ik.ros.harness.session import Session

NEEDED = {"rviz2", "robot_state_publisher", "interactive_markers"}
pytestmark = pytest.mark.skipif(
    not (
        set(get_packages_with_prefixes()) >= NEEDED and all(map(shutil.which, ["Xvfb", "xdotool"]))
    ),
    reason="RViz 2, Xvfb or xdotool is not installed",
)
LAUNCH = """
import sys, launch
file, *arguments = sys.argv[1:]
service = launch.LaunchService(noninteractive=True)
source = launch.launch_description_sources.PythonLaunchDescriptionSource(file)
pairs = [argument.split(":=", 1) for argument in arguments]
include = launch.actions.IncludeLaunchDescription(source, launch_arguments=pairs)
service.include_launch_description(launch.LaunchDescription([include]))
sys.exit(service.run())
"""
WIDTH, HEIGHT = 1300, 900


@pytest.fixture
def screenshot(tmp_path, monkeypatch):
    """Starts a screen. The result gives the red, green and blue of RViz's 3-D view."""
    screen = ["-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-nolisten", "tcp", "-fbdir", tmp_path]
    with subprocess.Popen(["Xvfb", "-displayfd", "1", *screen], stdout=subprocess.PIPE) as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")

        def take():
            data = (tmp_path / "Xvfb_screen0").read_bytes()
            start = struct.unpack(">I", data[:4])[0] + 12 * struct.unpack(">I", data[76:80])[0]
            pixels = np.frombuffer(data, np.uint8, WIDTH * HEIGHT * 4, start)
            return pixels.reshape(HEIGHT, WIDTH, 4)[:-60, :, 2::-1].astype(int)

        yield take
        server.terminate()


def mouse(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)
    time.sleep(0.7)  # RViz looks what is under the mouse once a frame


def test_the_demo_is_drawn_stands_still_follows_a_drag_and_ends_with_rviz(
    root, screenshot, tmp_path
):
    command = [sys.executable, "-c", LAUNCH, root / "launch/demo.launch.py"]
    log = tmp_path / "log"
    with log.open("w") as out, Session(command=(), namespace="/jaeri_demo") as session:
        launch = subprocess.Popen(command, stdout=out, stderr=out, cwd=tmp_path)

        def handle():
            service = "target_handle/get_interactive_markers"
            return pose_of(session.call(GetInteractiveMarkers, service).markers[0])[:3, 3]

        def ball():
            """Its place on the screen, once the green arm is there too."""
            red, green, blue = np.moveaxis(screenshot(), 2, 0)
            cyan = ndimage.binary_erosion((blue > red + 60) & (green > red + 50), iterations=4)
            cyan[:, : WIDTH // 3] = cyan[:100] = False
            arm = ((green > red + 100) & (green > blue + 80)).sum() > 5000
            return arm and cyan.any() and np.median(np.argwhere(cyan), axis=0).astype(int).tolist()

        try:
            start = handle()
            session.wait_for(ball, 120)
            time.sleep(3)
            still = screenshot()
            for _ in range(5):
                time.sleep(0.3)
                assert (screenshot() == still).all()
            y, x = ball()
            for words in (("mousemove", x + 1, y), ("mousemove", x, y), ("mousedown", 1)):
                mouse(*words)
            for words in (("mousemove", x, y - 20), ("mousemove", x, y - 40), ("mouseup", 1)):
                mouse(*words)
            session.wait_for(lambda: handle()[2] > start[2] + 0.05)
            assert not re.search("ERROR|Traceback|ik_node.*WARN", log.read_text())
            os.kill(int(re.search(r"rviz2-\d.*pid \[(\d+)", log.read_text())[1]), signal.SIGINT)
            assert launch.wait(30) == 0
        finally:
            launch.send_signal(signal.SIGINT)
            launch.wait(30)
