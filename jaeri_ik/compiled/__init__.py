"""The only code that knows Numba: the kernel decorators, their cache and SIMD lanes."""
