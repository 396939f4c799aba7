"""The node's answers to poses, to paths and to MoveIt's service."""
