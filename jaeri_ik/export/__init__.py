"""Writes an arm's solver as a shared library for C."""

from jaeri_ik.export.library import export

__all__ = ["export"]
