"""What maintainers run, as `python -m tools.NAME` from a checkout."""
