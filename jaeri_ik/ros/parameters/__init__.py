"""The node's settings, and where they come from."""
