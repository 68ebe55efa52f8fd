"""Baseline removal: the knot picker, the WPL engine, and the remover that joins them."""

from .remover import BaselineRemover

__all__ = ["BaselineRemover"]
