"""Mains hum."""
