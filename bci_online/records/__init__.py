"""What is kept: recordings, patients, reports and exports."""
