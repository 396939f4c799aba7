"""Any other arm or target: a sweep of the spare joint, and many starts."""
