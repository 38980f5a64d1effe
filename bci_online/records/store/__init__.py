"""The patient database, with its visits, models and backups."""
