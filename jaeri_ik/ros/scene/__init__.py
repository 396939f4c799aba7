"""What RViz is shown: markers, the robot, a handle to drag and a view of them."""
