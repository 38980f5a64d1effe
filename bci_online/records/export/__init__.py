"""Exports for other programs: tables of trials, and EEG as EDF or BIDS."""
