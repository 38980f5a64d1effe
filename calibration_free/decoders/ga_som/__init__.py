"""GA-SOM: mental tasks, from wavelet features that a genetic algorithm selects."""
