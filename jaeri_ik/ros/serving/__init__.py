"""The parts of the node: its answers, parameters, frames, pictures and threads."""
