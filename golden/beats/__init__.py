"""Beat detection, and the time and area of each beat."""

from .detector import BeatDetector

__all__ = ["BeatDetector"]
