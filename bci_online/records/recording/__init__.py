"""The XDF file of a run: writing it, and reading its log back."""
