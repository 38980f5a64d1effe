"""Breaks each safety rule in turn, to show that a test notices."""
