"""Protocols, and the schedule of cues that a run makes of one."""
