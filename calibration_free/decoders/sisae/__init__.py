"""SISAE: a subject-independent supervised autoencoder on filter-bank CSP features."""
