"""From a chosen motion to a trajectory: its shape, its timing and the approach to it."""
