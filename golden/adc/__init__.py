"""The converters."""

from .adc_plan import Adc, fit_config

__all__ = ["Adc", "fit_config"]
