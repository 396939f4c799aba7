"""Six revolute joints and a whole pose: every solution."""
