"""The converters."""

from .adc_plan import Adc, fit_config, usual_lead_names

__all__ = ["Adc", "fit_config", "usual_lead_names"]
