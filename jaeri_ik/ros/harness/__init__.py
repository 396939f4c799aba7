"""Runs the node as a child process, for tests, benchmarks and the demo."""
