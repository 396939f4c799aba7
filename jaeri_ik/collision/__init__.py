"""Shapes, their trees of boxes, and the Scene that tests an arm against itself and obstacles."""
