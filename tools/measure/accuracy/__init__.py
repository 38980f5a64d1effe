"""Every accuracy figure of the default model: `python -m tools.measure.accuracy DATA`."""
