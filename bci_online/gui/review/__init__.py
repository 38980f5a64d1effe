"""The window in which a stored run is looked at, trial by trial."""
