"""The R trigger."""
