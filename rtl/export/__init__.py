"""Cores as Verilog."""

from .verilog import to_verilog

__all__ = ["to_verilog"]
