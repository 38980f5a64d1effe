"""How the stage looks and speaks for one patient, and where that is kept."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING

from bci_online.gui.choices import recall, remember
from bci_online.translations import languages

if TYPE_CHECKING:
    from bci_online.records.store.patient_record import Patient

_NAME, _VERSION = "appearance", 1
# Each field's values, with the operator's words for them.
CHOICES = {
    "skin": {
        name: name.capitalize()
        for name in ("very light", "light", "medium", "tan", "brown", "dark")
    },
    "scene": {
        "cup": "Take a cup",
        "key": "Turn a key",
        "fruit": "Pick a fruit",
        "bar": "Plain bar",
    },
    "half": {"": "The whole screen", "left": "The left half", "right": "The right half"},
    "instruction": {"imagine": "Imagine the movement", "attempt": "Attempt the movement"},
}


@dataclass(frozen=True)
class Appearance:
    """`language` is a catalogue's code, and the other fields are among their CHOICES."""

    language: str = "en"
    skin: str = "medium"
    scene: str = "cup"
    half: str = ""
    instruction: str = "imagine"


def load_appearance(patient: "Patient | None") -> Appearance:
    """Return a patient's appearance, or that for runs with no patient.

    A patient who has none yet gets the defaults, in the language used with no patient. A value
    that this version does not know gives way to its default.

    Raises:
        InputError: if the database cannot be read.
    """
    stored: object = None
    if patient is None:
        voice = recall("voice").partition("-")[0]  # the only sign of a site's language, if no other
        known = {"language": voice if voice in languages() else "en"}
        with suppress(ValueError):
            stored = json.loads(recall(_NAME))
    else:
        from bci_online.records.store.settings import get_setting

        known, stored = {"language": load_appearance(None).language}, get_setting(patient, _NAME)
    for field in fields(Appearance):
        value = stored.get(field.name) if isinstance(stored, dict) else None
        if isinstance(value, str) and value in CHOICES.get(field.name, (value,)):
            known[field.name] = value
    return Appearance(**known)


def save_appearance(patient: "Patient | None", appearance: Appearance) -> None:
    """Keep it with a patient's record, or for runs with no patient. Raises InputError."""
    stored = {"version": _VERSION, **asdict(appearance)}
    if patient is None:
        remember(_NAME, json.dumps(stored))
    else:
        from bci_online.records.store.settings import set_setting

        set_setting(patient, _NAME, stored)
