"""Fitting, cross-validation and metrics."""
