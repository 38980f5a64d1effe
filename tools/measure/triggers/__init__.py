"""How often efforts and idle trials trigger: `python -m tools.measure.triggers DATA`."""
