"""Pictures of the application, for the manual and for review."""
