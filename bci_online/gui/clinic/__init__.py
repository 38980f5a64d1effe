"""The clinician's pages: patients, visits, own models, reports and backups."""
