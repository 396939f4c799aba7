"""The demos: `python -m jaeri_ik.ros.demo`, and the target to drag in RViz."""
