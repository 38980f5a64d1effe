"""What a column's label and type say about it: EEG, trigger line, sample counter or other."""

import re

from calibration_free.classes import CLASSES, event_key
from calibration_free.signal.montage import standard_name

# Matched with all blanks and punctuation taken out, so `triggerStream` is `Trigger stream`.
_TRIGGER = re.compile(
    r"(eeg)?(status|sti|stim|stimulus|stimulations?|trig|trg|triggers?|events?|markers?|mrk|"
    r"targetcode|digitalios?|digitalin(put)?|din|ttl|"
    r"(stim|stimulus|event)(marker|trigger)|cues?|labels?|class|annotations?|"
    r"event(name|type)|markername)"
    r"(channel|chan|ch|codes?|id|value|valueint|stream|line|in|input|hardware|label)?\d*"
)
_COUNTER = re.compile(
    r"(eeg)?(counter|cnt|count|packet|package|frame|n?seq(uence)?|"
    r"(sample|packet|package|frame|seq(uence)?)(counter|count|cnt|index|idx|number|num|nr|id|no))"
)
_OTHER = re.compile(
    r"\b([hvlr]?e[ockm]g[hvlr]?|[hv]eo[lrud]?|exg(?! channel)|aux|bip|acc(el\w*)?[xyz]?|gyr\w*|"
    r"mag|battery\w*|bat|counter|cnt|valid\w*|link quality|resp\w*|gsr|eda|ppg|pleth|spo|temp\w*|"
    r"erg|\w*time\w*|sample|index|packet\w*|epoch|sync|photic|analog|digital|other|not used|misc|"
    r"impedance|unnamed|[xyz] dir|interpolated|rawcq|cq|eq|pow|mot|marker\w+)\d*\b"
)
_EEG_KINDS = ("", "eeg", "exg", "data", "signal", "unknown", "ref")
_MARKER_KINDS = re.compile(r"marker|event|trigger|stim|annotation|cue", re.IGNORECASE)


def _words(label: str) -> str:
    return " ".join(re.split(r"[\W_]+", label.casefold())).strip()


def squashed(label: str) -> str:
    """Reduce a label to its letters and digits, in lower case: `Marker Index` is `markerindex`."""
    return _words(label).replace(" ", "")


def names_class(label: str) -> bool:
    """Tell whether a column is named after a class, and so is high while that class is cued."""
    return event_key(label) in CLASSES


def is_trigger(label: str, kind: str = "") -> bool:
    """Tell from a column's label or type whether its levels mark events."""
    return names_class(label) or any(_TRIGGER.fullmatch(squashed(text)) for text in (label, kind))


def is_counter(label: str, kind: str = "") -> bool:
    """Tell from a column's label or type whether it numbers the samples."""
    return any(_COUNTER.fullmatch(squashed(text)) for text in (label, kind))


def is_eeg(label: str, kind: str = "") -> bool:
    """Tell whether a column may be EEG: one with no label, or an unknown one, may."""
    if label.strip() == "-" or _words(kind) not in _EEG_KINDS:
        return False
    if standard_name(label):
        return True
    return not (is_trigger(label) or is_counter(label) or _OTHER.search(_words(label)))


def is_marker_stream(kind: str, sfreq: float, n_channels: int, text: bool) -> bool:
    """Tell whether an LSL or XDF stream holds events, whatever rate it declares.

    Args:
        kind: the stream's type.
        sfreq: its declared rate in Hz; 0 if irregular.
        text: whether its values are strings.
    """
    lone_numbers = not sfreq and n_channels == 1 and _words(kind) not in ("eeg", "exg")
    return n_channels > 0 and (text or bool(_MARKER_KINDS.search(kind)) or lone_numbers)


def count_question(n_labels: int, n_columns: int) -> str | None:
    """Say why a description with more labels than columns cannot be used; None if it can."""
    if n_labels <= n_columns:
        return None
    return (
        f"It lists {n_labels} channel labels but has {n_columns} channels, so any label may "
        "belong to another column. Map the channels in order with --channels."
    )
