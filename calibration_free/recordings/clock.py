"""The name that the records still import from here. It lives in `intake.stamps`."""

from calibration_free.intake.stamps import timeline

__all__ = ["timeline"]
