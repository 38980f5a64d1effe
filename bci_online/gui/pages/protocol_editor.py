"""Editing a protocol's timing, counts, threshold and wording."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from PyQt6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from bci_online.gui.page import Dialog, plain, slug
from bci_online.gui.widgets import button, choice, column, form, label, scrolling, select
from bci_online.home import data_folder
from bci_online.session.plan import Plan
from bci_online.session.protocol.definition import (
    NUMBERS,
    Protocol,
    is_listed,
    load_protocol,
    protocol_names,
    save_protocol,
)
from calibration_free.errors import InputError

_PERCENTAGES = ("false_rate", "catch_share")
_COMMANDS = ("sensitivity", "false_commands")
_TRIGGER = (*_PERCENTAGES, "threshold", "hold_s", "min_on_s", "max_on_s", "rest_s", *_COMMANDS)
_FEEDBACK = (
    ("A bar", "bar"),
    ("A hand that opens", "hand"),
    ("A rocket game", "game"),
    ("None", "none"),
)


class ProtocolEditor(Dialog):
    """Saves the edited protocol in the data folder, and gives it to `done`."""

    def __init__(self, parent: QWidget, plan: Plan, done: Callable[[Protocol], object]) -> None:
        super().__init__(parent, "Edit the protocol")
        self.fit(760, 660)
        protocol = plan.adjusted
        self._protocol, self._done = plan.protocol, done
        self.title = QLineEdit(protocol.title)
        self.numbers = {key: _number(key, getattr(protocol, key)) for key in NUMBERS}
        self.wording = {key: QLineEdit(text) for key, text in protocol.all_wording().items()}
        self.feedback = choice(_FEEDBACK)
        select(self.feedback, protocol.feedback)
        self.spoken = QCheckBox("Speak the cues")
        self.spoken.setChecked(protocol.spoken)
        self.eyes_closed = QCheckBox("Eyes closed: give feedback as sound")
        self.eyes_closed.setChecked(protocol.eyes_closed)
        self.detector = QCheckBox(
            "Effort detector: trigger only on more than the patient's own rest"
        )
        self.detector.setChecked(protocol.effort_detector)
        triggers = self._numbers(_TRIGGER)
        triggers.insertRow(0, self.detector)
        tabs = QTabWidget()
        tabs.addTab(_tab(self._numbers(k for k in NUMBERS if k not in _TRIGGER)), "&Timing")
        words = [(plain(key), edit) for key, edit in self.wording.items()]
        manner = ("Feedback", self.feedback), ("", self.spoken), ("", self.eyes_closed)
        tabs.addTab(_tab(form(*words, *manner)), "&Wording and feedback")
        tabs.addTab(_tab(triggers), "T&hreshold and triggers")
        save = button("&Save and use", lambda: self.attempt(self._save), "primary")
        about = label("A built-in protocol, or one given a new name, is saved as a copy.", "muted")
        self.arrange(column(form(("&Name", self.title)), about, tabs, grow=tabs), save)
        save.setDefault(True)

    def _numbers(self, keys: Iterable[str]) -> QFormLayout:
        return form(*((NUMBERS[key][0], self.numbers[key]) for key in keys))

    def _save(self) -> None:
        protocol = self._edited()
        self.finish(lambda: _store(protocol, self._protocol), self._done)

    def _edited(self) -> Protocol:
        values: dict[str, Any] = {
            key: box.value() / _scale(key) for key, box in self.numbers.items()
        }
        values["trials"] = round(values["trials"])
        try:
            return replace(
                self._protocol,
                title=self.title.text().strip(),
                wording={key: edit.text() for key, edit in self.wording.items()},
                feedback=self.feedback.currentData(),
                spoken=self.spoken.isChecked(),
                eyes_closed=self.eyes_closed.isChecked(),
                effort_detector=self.detector.isChecked(),
                **values,
            )
        except InputError as error:  # it names settings as a file spells them
            keys = "|".join(key for key in NUMBERS if "_" in key)
            line = re.sub(rf"\b({keys})\b", lambda m: f"“{_short(m[0])}”", str(error))
            raise InputError(line) from error


def _short(key: str) -> str:
    return NUMBERS[key][0].partition(" (")[0]


def _store(edited: Protocol, original: Protocol) -> Protocol:
    """Change one of the user's own protocols in place, unless it was renamed. Replace no other."""
    if edited.title == original.title:
        # A file from elsewhere must not replace one of the user's that only has its name.
        if (data_folder("protocols") / f"{original.name}.toml").exists() and is_listed(original):
            return load_protocol(save_protocol(edited))
        edited = replace(edited, title=f"{edited.title}, edited")
    taken, stem = set(map(slug, protocol_names())), edited.title[:50]
    endings = ("", *(f" {number}" for number in range(2, len(taken) + 2)))
    ending = next(ending for ending in endings if slug(stem + ending) not in taken)
    return load_protocol(
        save_protocol(replace(edited, name=stem + ending, title=edited.title + ending))
    )


def _number(key: str, value: float) -> QDoubleSpinBox:
    _, low, high = NUMBERS[key]
    scale = _scale(key)
    box = QDoubleSpinBox()
    box.setDecimals(0 if key == "trials" else 1 if key in _PERCENTAGES else 2)
    box.setSuffix("%" * (key in _PERCENTAGES))
    box.setRange(scale * low, scale * high)
    box.setSingleStep(1 if key in ("trials", *_PERCENTAGES) else 0.05 if high <= 1 else 0.25)
    box.setValue(scale * value)
    return box


def _scale(key: str) -> int:
    return 100 if key in _PERCENTAGES else 1


def _tab(layout: QFormLayout) -> QScrollArea:
    layout.setContentsMargins(14, 14, 14, 14)
    return scrolling(layout)
