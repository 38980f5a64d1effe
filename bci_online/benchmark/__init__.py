"""Speed, measured from outside on simulated EEG, each figure beside its peer."""
