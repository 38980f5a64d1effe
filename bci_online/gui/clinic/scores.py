"""The tab "Scores" of a record, and the site's clinical scales."""

from collections.abc import Callable
from datetime import date
from functools import partial

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import Question, confirm
from bci_online.gui.clinic.tab import Tab
from bci_online.gui.widgets import button, choice, form, label
from bci_online.records.store import scales
from bci_online.records.store.patients import Patient
from bci_online.records.store.scales import Scale, ScaleScore


class ScoresTab(Tab[ScaleScore]):
    """A patient's scores on all scales, by day."""

    def __init__(self, actions: Actions) -> None:
        header = ("Assessed on", "Scale", "Score")
        super().__init__(actions, "Scores", header, 2, "No score yet.")
        self.arrange(
            button("Add a &score…", lambda: self._open(partial(ScoreDialog, patient=self.patient))),
            self.item_button("&Remove…", self._ask_remove),
            None,
            button("&New scale…", lambda: self._open(ScaleDialog)),
            button("Remove a sca&le…", lambda: self._open(RemoveScaleDialog)),
        )

    def load(self) -> None:
        scores = scales.scores_of(self.patient)
        self.fill(scores, [(str(s.day), s.scale.name, s.worded) for s in scores], -1)

    def describe(self, item: ScaleScore) -> str:
        better = "higher" if item.scale.higher_is_better else "lower"
        return f"{item.scale.name} runs from {item.scale.span}, and {better} is better."

    def _open(self, make: Callable[[QWidget, Actions], Question]) -> None:
        self.work.attempt(lambda: make(self, self.work).open())

    def _ask_remove(self, score: ScaleScore) -> None:
        remove = partial(self.work.change, partial(scales.remove_score, self.patient, score))
        text = f"{score}. The tab 'Deleted' can bring it back."
        confirm(self, "Remove this score?", text, "Remove", remove, "danger")


class ScoreDialog(Question):
    """Adds a score. Its boxes are plain text, since a spin box would drop the 0 of 70."""

    def __init__(self, parent: QWidget, actions: Actions, patient: Patient) -> None:
        super().__init__(parent, "Add a score")
        self.scale = choice((f"{s.name} ({s.span})", s) for s in scales.all_scales())
        self.points, self.day = QLineEdit(), QLineEdit(str(date.today()))

        def add() -> None:
            scale: Scale = self.scale.currentData()
            points, day = scale.parse(self.points.text()), scales.parse_day(self.day.text())
            scales.add_score(patient, scale, day, points)
            actions.change(lambda: f"Added {points:.10g} on '{scale.name}' for {day}.")

        fields = form(("&Scale", self.scale), ("S&core", self.points), ("&Assessed on", self.day))
        self.ask("Add", add, fields)
        self.points.setFocus()


class ScaleDialog(Question):
    """Adds a scale for all of this site's patients."""

    def __init__(self, parent: QWidget, actions: Actions) -> None:
        super().__init__(parent, "New scale")
        self.name, self.lowest, self.highest = QLineEdit(), QLineEdit("0"), QLineEdit()
        self.name.setPlaceholderText("Such as: Action Research Arm Test")
        self.lower_is_better = QCheckBox("A lower score is &better")
        self.decimals = QCheckBox("Scores may have &decimals")

        def add() -> None:
            lowest = scales.parse_number(self.lowest.text(), "Give the lowest possible score.")
            highest = scales.parse_number(self.highest.text(), "Give the highest possible score.")
            flags = not self.lower_is_better.isChecked(), not self.decimals.isChecked()
            scale = scales.add_scale(Scale(self.name.text(), lowest, highest, *flags))
            actions.change(lambda: f"Added the scale '{scale.name}', {scale.span}.")

        fields = form(("&Name", self.name), ("&Lowest", self.lowest), ("&Highest", self.highest))
        for_all = label("It is offered for every patient on this computer.", "muted")
        self.ask("Add", add, fields, self.lower_is_better, self.decimals, for_all)


class RemoveScaleDialog(Question):
    """Removes a scale on which no patient has a score."""

    def __init__(self, parent: QWidget, actions: Actions) -> None:
        super().__init__(parent, "Remove a scale")
        self.scale = choice((f"{s.name} ({s.span})", s) for s in reversed(scales.all_scales()))

        def remove() -> None:
            scales.remove_scale(scale := self.scale.currentData())
            actions.change(lambda: f"Removed the scale '{scale.name}'.")

        only = label("Only a scale on which no patient has a score can be removed.", "muted")
        self.ask("Remove", remove, form(("&Scale", self.scale)), only, role="danger")
