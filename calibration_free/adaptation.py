"""The ways in which a decoder may adapt to its user. This module loads no NumPy."""

from typing import Literal

# none: the model as trained. align: to the user's EEG, blind to cues. cues: also to past cues.
Adapt = Literal["none", "align", "cues"]
