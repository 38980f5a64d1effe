"""Every accuracy figure of the default model: `python -m tools.accuracy DATA`."""
