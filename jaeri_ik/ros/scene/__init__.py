"""The node's obstacles, and what RViz is shown: markers, the robot and a handle to drag."""
