"""Paths: continuous branches, and the choice of one motion among them."""
