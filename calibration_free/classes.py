"""Class names, and how event labels become them."""

import re
from collections.abc import Mapping

MOTOR = ("left_hand", "right_hand", "rest", "feet", "both_hands", "left_leg", "right_leg", "tongue")
MENTAL = ("baseline", "multiplication", "letter_composing", "rotation", "counting", "arithmetic")
CLASSES = MOTOR + MENTAL
RESTING = ("rest", "baseline")  # no effort is asked for: never a trigger or a reward

_GDF = {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue"}


def mirrored_class(name: str) -> str:
    """Return the same limb on the other side; a class with no side stays."""
    side, _, limb = name.partition("_")
    return {"left": f"right_{limb}", "right": f"left_{limb}"}.get(side, name)


def event_key(label: str) -> str:
    """Spell a label one way: `2.000` is `2`, `Left hand` is `left_hand`, `S  1` is `s_1`."""
    text = label.strip().casefold()
    try:
        number = float(text)
    except ValueError:
        return re.sub(r"[\s-]+", "_", text)
    return str(int(number)) if number.is_integer() else text


def class_of(label: str, events: Mapping[str, str] | None = None) -> str | None:
    """Return the class that an event cues: by the user's mapping, its own name or its GDF code."""
    key = event_key(label)
    # MNE words BrainVision's markers as "Stimulus/S  1".
    keys = (key, event_key(key.rpartition("/")[2]))
    for source, name in (events or {}).items():
        if event_key(source) in keys:
            return name
    return next((k for k in keys if k in CLASSES), _GDF.get(key))
