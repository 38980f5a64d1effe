"""Simulated EEG, read directly or sent as a real headset would send it."""
