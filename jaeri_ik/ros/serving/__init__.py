"""The parts of the node: its answers, parameters, frames and threads."""
