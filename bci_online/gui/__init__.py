"""The operator and participant windows. They draw state and send commands, nothing else."""
