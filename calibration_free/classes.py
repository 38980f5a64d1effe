"""Class names, and how event labels become them."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

from calibration_free.errors import InputError

MOTOR = ("left_hand", "right_hand", "rest", "feet", "both_hands", "left_leg", "right_leg", "tongue")
MENTAL = ("baseline", "multiplication", "letter_composing", "rotation", "counting", "arithmetic")
CLASSES = MOTOR + MENTAL
RESTING = ("rest", "baseline")  # no effort is asked for: never a trigger or a reward
SWITCHES = ("either_hand", "left_hand", "right_hand")  # what one switch can hold against rest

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


def class_of(label: str, events: Mapping[str, str] | None = None, route: str = "") -> str | None:
    """Return the class that an event cues: by the user's mapping, its own name or its GDF code.

    A key of `events` is a label, or `ROUTE/LABEL` for that label on one route only. In a key,
    `*` stands for any text and `?` for any one character; an exact key comes first.
    A label that is mapped to an empty name cues nothing.
    """
    key = event_key(label)
    # MNE words BrainVision's markers as "Stimulus/S  1".
    keys = (key, event_key(key.rpartition("/")[2]))
    if events:
        spellings = (event_key(f"{route}/{label}"), *keys) if route else keys
        mapping = {event_key(source): name for source, name in reversed(list(events.items()))}
        for spelling in spellings:
            if spelling in mapping:
                return mapping[spelling] or None
        for source, name in reversed(mapping.items()):
            pattern = source.replace("[", "[[]")
            if re.search(r"[*?]", source) and any(fnmatchcase(s, pattern) for s in spellings):
                return name or None
    return next((k for k in keys if k in CLASSES), _GDF.get(key))


def parse_events(text: str) -> dict[str, str]:
    """Read `T1=left_hand,T2=right_hand` into a mapping. A label may have `,` and `=` in it.

    Raises:
        InputError: if a class or a label is missing, or a label is given two classes.
    """
    events: dict[str, str] = {}
    pieces = text.split(",")
    # If labels have `=` in them too, as in `side=1,block=2=feet`, only a known class ends a pair.
    nested = any(piece.count("=") > 1 for piece in pieces)
    start = 0
    for stop, piece in enumerate(pieces, 1):
        ends = "=" in piece and (not nested or event_key(piece.rpartition("=")[2]) in CLASSES)
        if not ends and stop < len(pieces):
            continue
        pair, start = ",".join(pieces[start:stop]).strip(), stop
        label, _, name = pair.rpartition("=")
        if not label.strip() or not name.strip() or label.startswith(","):
            raise InputError(f"'{pair}' is not LABEL=CLASS, as in T1=left_hand")
        if events.setdefault(event_key(label), event_key(name)) != event_key(name):
            raise InputError(f"'{label}' is mapped to two classes")
    return events
