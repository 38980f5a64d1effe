"""One patient's record: details, visits, scores and own model."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from bci_online.gui import theme
from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import DeleteDialog, PatientDialog, Question, ScoreDialog
from bci_online.gui.clinic.table import TableView
from bci_online.gui.widgets import Part, button, card, column, label, row
from bci_online.records.score import task_name
from bci_online.records.store.model_store import ACTIVE, CUES, ModelEntry, model_history, roll_back
from bci_online.records.store.patients import (
    FUGL_MEYER_MAX,
    FuglMeyer,
    Patient,
    fugl_meyer_scores,
)
from bci_online.records.store.scales import remove_score
from bci_online.records.store.visit_store import VISIT_COLUMNS, StoredVisit, visits_of

_TABS = f"""
QTabWidget::pane {{ border: none; top: 4px; }}
QTabBar::tab {{ border: none; border-radius: 6px; }}
QTabBar::tab:selected {{ background: {theme.ACCENT_PALE}; color: {theme.ACCENT}; }}
QTabBar::tab:selected:focus {{ border: 2px solid {theme.TEXT}; padding: 6px 16px; }}
"""
_ABOUT_UPDATES = (
    "An update trains on the earlier visits and is adopted only if it clearly beats the current "
    "model on the latest one."
)


class Record(QWidget):
    visit_requested = pyqtSignal(str, arguments=["patient_id"])
    closed = pyqtSignal(arguments=[])

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.patient, self._actions = Patient(""), actions
        self._visits: list[StoredVisit] = []
        self._scores: list[FuglMeyer] = []
        self._models: list[ModelEntry] = []
        self._title = label("", "title")
        start = button(
            "Start &visit", lambda: self.visit_requested.emit(self.patient.id), "primary"
        )
        top = row(button("&All patients", self.closed.emit), self._title, start, grow=self._title)
        self.tabs = QTabWidget()
        self.tabs.setStyleSheet(_TABS)
        for name, parts in (
            ("Visits", self._visits_tab()),
            ("Model", self._model_tab()),
            ("Fugl-Meyer scores", self._scores_tab()),
        ):
            self.tabs.addTab(card(*parts), name)
        body = row(self._details_card(), self.tabs, grow=self.tabs)
        self.setLayout(column(top, body, grow=body))

    def show_patient(self, patient: Patient) -> None:
        if patient.key != self.patient.key:
            self.tabs.setCurrentIndex(0)
        self.patient = patient
        self._title.setText(patient.id)
        usual = {
            "Affected side": patient.affected_side,
            "Protocol": patient.protocol,
            "Headset": patient.profile,
            "Connection": patient.source,
        }
        self._details.setText("\n".join(f"{k}: {v or 'not given'}" for k, v in usual.items()))
        self._notes.setPlainText(patient.notes)
        self._show_visits()
        self._show_models()
        self._scores = fugl_meyer_scores(patient)
        self.scores.fill(
            [(str(s.day), f"{s.points} of {FUGL_MEYER_MAX}") for s in self._scores], -1
        )
        self._remove.setEnabled(bool(self._scores))

    def _details_card(self) -> QWidget:
        self._details, self._notes = label(), QPlainTextEdit()
        self._notes.setReadOnly(True)
        self._notes.setPlaceholderText("No notes")
        self._notes.setAccessibleName("Notes")
        buttons = row(button("&Edit…", self._edit), None, button("Delete…", self._delete))
        made = card(label("Record", "heading"), self._details, self._notes, buttons)
        made.setFixedWidth(280)
        return made

    def _visits_tab(self) -> tuple[Part, ...]:
        self.visits = TableView("Visits", VISIT_COLUMNS, VISIT_COLUMNS.index("Model"))
        self.visits.activated.connect(lambda: self._actions.report(self.patient, self._visit))
        self._with_visits = (
            button("Visit &report…", lambda: self._actions.report(self.patient, self._visit)),
            button("&Course report…", lambda: self._actions.report(self.patient, None)),
            button("E&xport…", lambda: self._actions.export(self.patient, self._visit)),
        )
        return self.visits, row(*self._with_visits, None)

    def _model_tab(self) -> tuple[Part, ...]:
        self.current_model, self._verdict = label("", "heading"), label()
        self.models = TableView("Own models", ("Date", "Model", "Task", "Learnt from", "State"), 1)
        if selection := self.models.selectionModel():
            selection.currentChanged.connect(lambda: self._explain_model())
        self._roll_back = button("Roll &back…", self._ask_roll_back)
        update = button("&Update model", lambda: self._actions.update_model(self.patient))
        buttons = row(update, self._roll_back, None)
        return (
            self.current_model,
            label(_ABOUT_UPDATES, "muted"),
            self.models,
            self._verdict,
            buttons,
        )

    def _scores_tab(self) -> tuple[Part, ...]:
        self.scores = TableView("Fugl-Meyer scores", ("Assessed on", "Upper extremity, motor"), 1)
        self._remove = button("Remove…", self._ask_remove_score)
        return self.scores, row(button("Add a &score…", self._add_score), self._remove, None)

    @property
    def _visit(self) -> StoredVisit | None:
        return None if self.visits.selected is None else self._visits[self.visits.selected]

    def _show_visits(self) -> None:
        before, self._visits = self._visit, visits_of(self.patient)
        keys = [visit.key for visit in self._visits]
        same = before and before.key in keys and len(keys) == len(self.visits.rows)
        chosen = keys.index(before.key) if before and same else -1
        self.visits.fill([visit.cells() for visit in self._visits], chosen)
        for action in self._with_visits:
            action.setEnabled(bool(self._visits))

    def _show_models(self) -> None:
        self._models = model_history(self.patient)
        rows = [
            (
                f"{m.created:%Y-%m-%d}",
                m.name,
                task_name(m.classes.split(",")),
                f"{m.origin} EEG",
                m.standing(self._models),
            )
            for m in self._models
        ]
        self.models.fill(rows)
        current = next((entry for entry in self._models if entry.state == ACTIVE), None)
        name = current.name if current else "the pretrained one"
        never = ", never on live EEG" if current and current.origin != "live" else ""
        self.current_model.setText(f"Current model: {name}{never}")
        self._roll_back.setEnabled(current is not None)
        self._explain_model()

    def _explain_model(self) -> None:
        entry = None if self.models.selected is None else self._models[self.models.selected]
        carried = "What the decoder learnt from the cues, carried on to the next visit."
        self._verdict.setText("" if not entry else carried if entry.kind == CUES else entry.verdict)

    def _edit(self) -> None:
        def saved(patient: Patient) -> None:
            self.patient = patient
            self._actions.changed.emit()

        PatientDialog(self, self.patient, saved).open()

    def _delete(self) -> None:
        DeleteDialog(self, self.patient, partial(self._actions.delete, self.patient)).open()

    def _add_score(self) -> None:
        dialog = ScoreDialog(self, self.patient)
        dialog.accepted.connect(self._actions.changed)
        dialog.open()

    def _ask_remove_score(self) -> None:
        score = self._scores[self.scores.selected or 0]
        question = Question(self, "Remove this score?")
        action = partial(self._actions.change, partial(remove_score, self.patient, score))
        question.ask(
            "Remove", action, label(f"{score.points} points on {score.day}"), role="danger"
        )
        question.open()

    def _ask_roll_back(self) -> None:
        question = Question(self, "Roll the model back?")
        action = partial(self._actions.change, partial(roll_back, self.patient))
        text = (
            "This undoes what was learnt from cues since the last update or, if there is none of "
            "that, the last update itself. Every visit and recording stays."
        )
        question.ask("Roll back", action, label(text))
        question.open()
