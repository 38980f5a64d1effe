"""What a column's label, type and unit say about it."""

import re

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.signal.montage import standard_name

_TRIGGER = re.compile(
    r"(status|sti|stim|stimulus|trig|trg|triggers?|events?|markers?|mrk|digital ios?)"
    r"( (channel|code|id|value))?( ?\d+)?"
)
_OTHER = re.compile(
    r"\b([hvlr]?e[ockm]g[hvlr]?|[hv]eo[lrud]?|exg(?! channel)|aux|bip|acc(el\w*)?[xyz]?|gyr\w*|"
    r"mag|battery|bat|counter|cnt|valid\w*|link quality|resp\w*|gsr|eda|ppg|pleth|spo|temp\w*|erg|"
    r"time\w*|sample|index|packet\w*|epoch|sync|photic|analog|digital|other|not used|misc|"
    r"impedance|unnamed|[xyz] dir)\d*\b"
)
_EEG_KINDS = ("", "eeg", "exg", "data", "signal", "unknown", "ref")
_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_OPENBCI_RANGE_UV = 4.5e6 / 24  # the ADS1299 at its default gain
_MICRO_SIGNS = r"\u00c2?\u00b5|\u00ce\u00bc|\u03bc|\u039c|\x83\u00ca|\ufffd|\?"  # as garbled, too


def _words(label: str) -> str:
    return " ".join(re.split(r"[\W_]+", label.casefold())).strip()


def is_trigger(label: str, kind: str = "") -> bool:
    """Tell whether a column's levels are event codes."""
    return any(_TRIGGER.fullmatch(_words(text)) for text in (label, kind))


def is_eeg(label: str, kind: str = "") -> bool:
    """Tell whether a column may be EEG: one with no label, or an unknown one, may."""
    if label.strip() == "-" or _words(kind) not in _EEG_KINDS:
        return False
    if standard_name(label):
        return True
    return not (is_trigger(label) or _OTHER.search(_words(label)))


def microvolts_per(unit: str) -> float | None:
    """Return the size of a voltage unit; None for any other."""
    text = re.sub(_MICRO_SIGNS, "u", unit).strip("\x00 ").casefold()
    found = re.fullmatch(r"(\w*?)[\s-]?(v|volts?)", text)
    return _MICROVOLTS.get(found[1]) if found else None


def openbci_count_size(stream_name: str, samples: Floats) -> float | None:
    """Return a count in µV if an OpenBCI stream's values cannot be microvolts, else None.

    Some of its bridges send the converter's counts, and say nothing of it.
    """
    if not samples.size or not re.match("(?i)obci|openbci", stream_name):
        return None
    beyond = np.median(np.abs(samples.astype(float))) > 1.01 * _OPENBCI_RANGE_UV
    return _OPENBCI_RANGE_UV / (2**23 - 1) if beyond else None


def trigger_onsets(levels: Floats, previous: float) -> Ints:
    """Return where a trigger channel takes a new level other than zero."""
    levels = np.nan_to_num(levels)
    return np.flatnonzero((levels != np.r_[previous, levels[:-1]]) & (levels != 0))
