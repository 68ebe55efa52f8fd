"""Benches for exported Verilog: plain ones that users get, and cocotb ones."""
