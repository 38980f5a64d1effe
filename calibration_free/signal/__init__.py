"""Causal signal processing whose result does not depend on how samples are chunked."""
