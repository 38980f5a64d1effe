"""Saying which electrode each column is, and keeping that as a profile."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem, QWidget

from bci_online.gui.head_map import HeadMap
from bci_online.gui.page import Dialog
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, row
from bci_online.session.plan import Connection
from bci_online.sources.base import Candidate
from bci_online.sources.profiles import SKIP, Profile, list_profiles, load_profile, save_mapping
from calibration_free.errors import InputError
from calibration_free.intake.labels import is_counter, is_trigger
from calibration_free.signal.montage import (
    naming_question,
    require_unique,
    standard_name,
    standard_names,
)

_UNITS = (("As the source says", None), ("Microvolts", "uV"), ("Millivolts", "mV"), ("Volts", "V"))


def _present_names(connection: Connection, candidate: Candidate) -> Sequence[str]:
    """Return the names that the columns go by so far."""
    if connection.channels:
        return connection.channels
    profile = load_profile(connection.profile) if connection.profile else None
    if profile and profile.channels and (candidate.needs_mapping or not profile.trust_stream):
        return profile.channels
    misleading = len(set(candidate.columns)) == len(candidate.columns) and naming_question(
        candidate.columns
    )
    return () if misleading else candidate.columns  # a socket called C3 is not the place C3


class MappingDialog(Dialog):
    """Asks which electrode each column is, and calls `done` with the connection so changed.

    A column may also be named `Trigger` or `Counter`. With a title, the names are saved as a
    profile.
    """

    def __init__(
        self,
        parent: QWidget,
        connection: Connection,
        candidate: Candidate,
        done: Callable[[Connection], object],
    ) -> None:
        super().__init__(parent, "Name the electrodes")
        self.fit(940, 640)
        self._connection, self._candidate, self._done = connection, candidate, done
        self.typed = QLineEdit()
        self.typed.setPlaceholderText(f"C3, Cz, {SKIP}, C4")
        self.table = _table(candidate.columns)
        self._head = HeadMap()
        self.caps = choice()
        self.caps.setPlaceholderText("Choose a headset whose channels come in this order")
        self.caps.activated.connect(lambda: self._copy_cap(self.caps.currentData()))
        background(self, list_profiles, self._offer, self.notice.say)
        self.title = QLineEdit()
        self.title.setPlaceholderText("Give a name to keep this for next time")
        self.unit = choice(_UNITS)
        self.unit.setEnabled(False)
        self.title.textChanged.connect(lambda text: self.unit.setEnabled(bool(text.strip())))
        self.typed.textEdited.connect(lambda text: self._fill(_split(text)))
        self.table.itemChanged.connect(self._edited)
        about = label(
            "Copy each position from your cap or the headset's manual. A column left empty is not "
            "used, and one named Trigger gives cues. A wrong position can swap left and right.",
            "muted",
        )
        middle = row(self.table, self._head)
        keep = row(form(("Save as &profile", self.title)), form(("Unit", self.unit)))
        entry = form(("&Names in order", self.typed), ("Or &copy a cap", self.caps))
        body = column(about, entry, middle, keep, grow=middle)
        use = button("&Use these names", lambda: self.attempt(self._use), "primary")
        self.arrange(body, use)
        use.setDefault(True)
        self._copy(_present_names(connection, candidate))
        self.typed.setFocus()

    def _offer(self, profiles: Sequence[Profile]) -> None:
        for profile in profiles:
            if 0 < len(profile.channels) <= self.table.rowCount():
                self.caps.addItem(profile.title, profile)

    def _copy_cap(self, profile: Profile) -> None:
        self._copy(profile.channels)
        self.notice.say(profile.order_in_doubt, "warning")

    def _copy(self, names: Sequence[str]) -> None:
        self._fill([name if _is_known(name) else "" for name in standard_names(names)])
        self._edited()

    def _names(self) -> list[str]:
        items = (self.table.item(index, 1) for index in range(self.table.rowCount()))
        texts = [item.text().strip() if item else "" for item in items]
        while texts and texts[-1] in ("", SKIP):
            texts.pop()
        return [standard_name(text) or text or SKIP for text in texts]

    def _fill(self, names: Sequence[str]) -> None:
        self.table.blockSignals(True)
        for index in range(self.table.rowCount()):
            name = names[index] if index < len(names) else ""
            self.table.setItem(index, 1, QTableWidgetItem("" if name == SKIP else name))
        self.table.blockSignals(False)
        self._head.show_quality(self._names(), None)

    def _edited(self) -> None:
        self.typed.setText(", ".join(self._names()))
        self._head.show_quality(self._names(), None)

    def _use(self) -> None:
        names, n_typed = self._names(), len(_split(self.typed.text()))
        if n_typed > self.table.rowCount():
            raise InputError(
                f"There are {n_typed} names for {self.table.rowCount()} columns. Remove the rest."
            )
        if unknown := [name for name in names if name != SKIP and not _is_known(name)]:
            raise InputError(
                f"{', '.join(unknown)}: not an electrode position. Use names such as C3 or FCz, "
                "or leave the column empty."
            )
        if not any(map(standard_name, names)):
            raise InputError("No column has an electrode. Give at least one a name such as C3.")
        require_unique(names)
        if title := self.title.text().strip():
            unit = self.unit.currentData()
            self.finish(
                lambda: save_mapping(title, names, self._candidate, unit),
                lambda saved: self._done(
                    replace(self._connection, profile=saved.name, channels=None)
                ),
            )
        else:
            self.accept()
            self._done(replace(self._connection, channels=tuple(names)))


def _is_known(name: str) -> bool:
    return bool(standard_name(name)) or is_trigger(name) or is_counter(name)


def _split(text: str) -> list[str]:
    """Accept names as a list, a spreadsheet row or a manual gives them."""
    parts = re.split(r"[,;\t]", text) if re.search(r"[,;\t]", text) else text.split()
    names = [part.strip() for part in parts]
    return names[:-1] if names and not names[-1] else names


def _table(columns: Sequence[str]) -> QTableWidget:
    table = QTableWidget(len(columns), 2)
    table.setAccessibleName("Electrode of each column")
    table.setHorizontalHeaderLabels(["The source calls it", "Electrode"])
    table.setTabKeyNavigation(False)
    if header := table.horizontalHeader():
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    for index, name in enumerate(columns):
        item = QTableWidgetItem(name or "(no label)")
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        table.setItem(index, 0, item)
    return table
