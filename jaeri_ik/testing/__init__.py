"""Arms for tests and benchmarks."""
