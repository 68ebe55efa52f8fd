"""The half-band interpolator."""
