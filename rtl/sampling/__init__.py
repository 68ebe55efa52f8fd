"""Sampling at a varying rate."""
