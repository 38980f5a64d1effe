"""What files and live streams share: how their cues, time, labels and units are understood.

Cues: `triggers` and `markers` make `events`; `cues` merges and maps them.
Time: `clocks` for foreign clocks, `timeline` for bursts, `losses` for counters and breaks,
and `stamps` for the stamps of a whole file.
Labels and units: `labels` and `units`. Electrode names are in `signal.montage`.
"""
