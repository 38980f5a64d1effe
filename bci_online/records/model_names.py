"""Models as a therapist reads of them. The stored names stay for commands and exports."""

import re

from calibration_free.model.file import DEFAULT_MODEL

CARRIED = " + cues to visit "  # joins a model's name to the last visit that taught it
_OWN = re.compile(r"own (\d+) \([\w-]+\)")
_STORED = re.compile(rf"'(({DEFAULT_MODEL}|{_OWN.pattern})({re.escape(CARRIED)}\d+)?)'")


def plain_name(name: str) -> str:
    """Word a stored name, such as "own model 1, taught up to visit 3".

    A model that the user chose for a run keeps its name.
    """
    base, _, visit = name.partition(CARRIED)
    if own := _OWN.fullmatch(base):
        base = f"own model {own[1]}"
    elif base == DEFAULT_MODEL:
        base = "pretrained model"
    return f"{base}, taught up to visit {visit}" if visit else base


def with_plain_names(line: str) -> str:
    """Return a line of the log or of an update with each quoted model as its `plain_name`."""
    return _STORED.sub(lambda quoted: f"'{plain_name(quoted[1])}'", line)
