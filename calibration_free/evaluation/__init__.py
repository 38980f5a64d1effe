"""Cross-validation of methods on recordings, with its tables and plots."""
