"""Moves the arm: the action, and the guard process that talks to the controller."""
