"""On PYTHONPATH, this hides the real package from a test and from its child processes."""

raise ImportError("No module named 'numba'")
