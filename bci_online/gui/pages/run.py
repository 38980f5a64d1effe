"""Step 4: the run, as the operator sees it."""

import math

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QShortcut
from PyQt6.QtWidgets import QLineEdit, QProgressBar, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.charts import MU_SECONDS, MuChart
from bci_online.gui.choices import recall, remember
from bci_online.gui.head_map import HeadMap
from bci_online.gui.page import Page, listed, plain, reworded
from bci_online.gui.pages.outputs import output_summary
from bci_online.gui.pages.self_paced import SelfPacedControls
from bci_online.gui.readiness import TONES, readiness_of
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.sound import Sound
from bci_online.gui.stage.view import ParticipantWindow, Stage, other_screen
from bci_online.gui.traces import Traces
from bci_online.gui.widgets import Notice, button, card, column, label, row, scrolling
from bci_online.records.model_names import plain_name
from bci_online.records.text import clock
from bci_online.session.result import NO_PATIENT
from bci_online.session.state import RunState, State

_PHASES = {"fixation": "get ready", "gap": "break"}
_WIDE = 1100  # pixels of window, from which there is room for the charts
_NOTE_HINT = "Add a note (N), then Enter"


def _progress(run: RunState) -> str:
    if run.paused:
        return "Paused"
    if run.protocol.self_paced:
        return run.protocol.title
    scene = run.scene
    if scene.phase == "baseline":
        return "Settling"
    if scene.catch:
        return "Catch trial: rest"
    if not scene.trial or (scene.phase == "fixation" and math.isinf(scene.end)):
        return "Waiting for the source's cue" if scene.phase == "fixation" else "Get ready"
    doing = plain(scene.cue).lower() if scene.cue else _PHASES.get(scene.phase, "")
    return f"Trial {scene.trial}{f' of {run.planned}' if run.planned else ''}: {doing}"


def _score(run: RunState) -> tuple[str, str]:
    if run.model is None:
        return str(len(run.trials)), "Trials recorded,\nbut not scored"
    if run.protocol.self_paced:
        return str(run.command.number if run.command else 0), "Commands given"
    score = run.score
    figure = "\N{EN DASH}" if score.accuracy is None else f"{score.accuracy:.0%}"
    tally = f"{score.correct} of {score.decided} correct\n{score.rejected} rejected"
    return figure, f"{tally}\nChance is {1 / len(run.classes):.0%}"


def _rates(run: RunState) -> str:
    if run.protocol.self_paced or run.model is None:
        return ""
    return run.rates.sentence() if run.rates else "Triggers: no trial has been judged yet."


class RunPage(Page):
    """The stage, the score, the signal and the controls. It also owns the participant's window."""

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(bridge)
        self._sound = sound
        self.staged = StimulusPresenter(bridge, sound)
        self.participant = ParticipantWindow(self.staged)
        self.stage = Stage(self.staged, watched=lambda: not self.participant.isVisible())
        self.stage.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.stage.setMinimumSize(360, 150)
        self.progress = label("", "title", wrap=False)
        self._clock, self._bar = label("", "muted", wrap=False), QProgressBar()
        self._bar.setTextVisible(False)
        self.pause = button("Pause (P)", self._toggle_pause)
        self.skip = button("Skip trial (S)", self._skip)
        self.full_screen = button("Full screen (F11)", self._toggle_window)
        self.note = QLineEdit()
        self.note.setAccessibleName("Note")
        self.note.setPlaceholderText(_NOTE_HINT)
        self.note.returnPressed.connect(self._enter_note)
        self.stage_note = QLineEdit(self.participant)  # for when that window has the keyboard
        self.stage_note.setAccessibleName("Note")
        self.stage_note.setPlaceholderText("A note, then Enter. Adverse event: Ctrl+Enter")
        self.stage_note.textEdited.connect(self.note.setText)
        self.stage_note.returnPressed.connect(self._enter_note)
        self.stage_note.hide()
        self.adverse = button("Adverse event", self._enter_adverse_event)
        self.adverse.setToolTip("Enter the note as an adverse event (Ctrl+Enter)")
        self.controls = SelfPacedControls(self.staged)
        self.figure, self.tally = label("", "figure", wrap=False), label("", "muted", wrap=False)
        self.figure.setToolTip("Balanced accuracy: each class counts alike, however often it came")
        self.outputs, self.signal, self.notices = Notice(), Notice(), Notice()
        self.mu, self.head = MuChart(), HeadMap()
        self.traces = Traces(bridge.traces, rows=8)
        self._decoder, self.rates = label("", "muted"), label()
        self._recording: object = None
        self._aside_since: int | None = None  # the announcement after which the stage gave way
        self._lay_out()
        for window in (self, self.participant):
            self._bind_keys(window)
        QShortcut("N", self).activated.connect(self.note.setFocus)
        QShortcut("N", self.participant).activated.connect(self._open_stage_note)
        bridge.changed.connect(self._follow)
        bridge.stopping.connect(self._send_note)
        self._follow()

    def _lay_out(self) -> None:
        top = row(self.progress, None, self._clock, self.pause, self.skip, self.full_screen)
        notes = row(self.note, self.adverse, grow=self.note)
        view = column(self.stage, self.controls, self.notices, notes, grow=self.stage)
        score = card(
            self.outputs, row(self.figure, self.tally, grow=self.tally), self.rates, self._decoder
        )
        mu = card(label(f"Mu rhythm by hemisphere, {MU_SECONDS} s", "heading"), self.mu)
        signal, traces = card(self.signal, self.head, grow=self.head), card(self.traces)
        figures, charts = column(score, signal, grow=signal), QWidget()
        charts.setLayout(column(mu, traces, grow=traces))
        self._view, self._figures, self._extras = view, figures, (charts, self.head)
        panels = row(figures, charts)
        for index in range(2):
            panels.setStretch(index, 1)
        body = row(view, scrolling(panels))  # never the stage, which the patient may be watching
        body.setStretch(0, 3)
        body.setStretch(1, 4)
        self.setLayout(column(top, self._bar, body, grow=body))

    def _fit(self, wide: bool) -> None:
        """On a small screen the notices take the place of the charts, to be seen unscrolled."""
        if wide == (self._view.indexOf(self.notices) >= 0):
            return
        for panel in self._extras:
            panel.setVisible(wide)
        (self._figures if wide else self._view).removeWidget(self.notices)
        if wide:
            self._view.insertWidget(self._view.count() - 1, self.notices)
        else:
            self._figures.insertWidget(0, self.notices)

    def _bind_keys(self, window: QWidget) -> None:
        for key, action in (
            ("P", self._toggle_pause),
            ("S", self._skip),
            ("F11", self._toggle_window),
            ("Ctrl+Return", self._enter_adverse_event),
            ("Ctrl+Enter", self._enter_adverse_event),
        ):
            shortcut = QShortcut(key, window)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(action)

    @property
    def can_be_left(self) -> bool:
        """Tell whether another page may be shown without hiding cues from the participant."""
        run = self.staged.run
        return run is None or run.paused or self.participant.isVisible()

    def enter(self) -> None:
        self.stage.setFocus()

    def show_state(self, state: State) -> None:
        self._fit(wide=(self.window() or self).width() >= _WIDE)
        verdict = readiness_of(self.bridge).verdict()
        self.signal.say(verdict.line, TONES[verdict.ready])
        unseen = verdict.ready is False and self.head.isHidden()  # its card is scrolled out of view
        self.outputs.say(*output_summary(state.outputs))
        self.head.show_quality(state.source.channels, None if state.fault else state.quality)
        self.traces.show_channels(state.source.channels)
        if run := state.run:
            self._show_run(run)
            self._show_notices(state, run, verdict.line * unseen)

    def _show_run(self, run: RunState) -> None:
        self.progress.setText(_progress(run))
        self._clock.setText(clock(run.elapsed_s))
        self._bar.setMaximum(run.planned or 1)
        self._bar.setValue(run.scene.trial if run.planned else 0)
        self.pause.setText("Resume (P)" if run.paused else "Pause (P)")
        self.skip.setEnabled(not run.paused)
        figure, tally = _score(run)
        self.figure.setText(figure)
        self.tally.setText(tally)
        idle = f"No decision: {(run.reason or '').partition('.')[0].lower()}"
        decoding = f"Model: {plain_name(run.model or '')}"
        self._decoder.setText(decoding if run.probabilities else idle)
        self.rates.setText(_rates(run))
        self.rates.setVisible(bool(self.rates.text()))

    def _show_notices(self, state: State, run: RunState, signal: str) -> None:
        """Each has a line of its own, and those on safety come first."""
        needed = run.protocol.spoken or run.protocol.eyes_closed
        sound = self._sound.problem(run.protocol.spoken) if needed else ""
        unfiled = NO_PATIENT if state.source.origin == "live" and not self.bridge.visit else ""
        lines = signal, sound, *run.notices, *state.source.warnings, unfiled
        self.notices.say(reworded(listed(lines)), "warning")

    def _follow(self) -> None:
        state = self.bridge.state
        if state:
            self.mu.add(state.mu)  # from the signal check on, so that a run begins with a baseline
        else:
            self.mu.history.clear()
        run = state.run if state else None
        recording = run.recording if run else None
        said, since = run.announcement if run else None, self._aside_since
        if said and since is not None and said.kind == "resumed" and said.number > since:
            self._aside_since = None
            self._open_window()
        if recording == self._recording:
            return
        self._recording, self._aside_since = recording, None
        if run:
            self._begin(run)
        else:
            self.participant.conclude(self)

    def _begin(self, run: RunState) -> None:
        self.note.setPlaceholderText(_NOTE_HINT)
        self.controls.begin(run.protocol.sensitivity)
        self.controls.setVisible(run.protocol.self_paced)
        self.skip.setVisible(not run.protocol.self_paced)
        self._bar.setVisible(bool(run.planned))
        if other_screen(self) or recall("full_screen"):
            self._open_window()

    def give_way(self) -> None:
        """Take the participant's full screen off the operator's monitor, until the run goes on."""
        run, window = self.staged.run, self.participant
        if window.isVisible() and window.screen() is self.screen():
            window.hide()
            if run:
                self._aside_since = run.announcement.number if run.announcement else 0

    def _open_window(self) -> None:
        second = other_screen(self)
        self.participant.fill(second or self.screen(), take_keys=second is None)

    def _toggle_window(self) -> None:
        opening = not self.participant.isVisible()
        if other_screen(self) is None:
            remember("full_screen", "yes" * opening)
        if opening:
            self._open_window()
        else:
            self.participant.hide()

    def _toggle_pause(self) -> None:
        if run := self.staged.run:
            self.bridge.send(lambda engine: engine.resume() if run.paused else engine.pause())

    def _skip(self) -> None:
        self.bridge.send(lambda engine: engine.skip())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.participant.close()

    def take_unsent_note(self) -> str:
        """Empty the note field, whose text must not pass into another run."""
        text = self.note.text().strip()
        self.note.clear()
        self.stage_note.hide()
        return text

    def _open_stage_note(self) -> None:
        size = self.participant.size()
        self.stage_note.setGeometry(16, size.height() - 56, min(480, size.width() - 32), 40)
        self.stage_note.setText(self.note.text())
        self.stage_note.show()
        self.stage_note.raise_()
        self.stage_note.setFocus()

    def _enter_adverse_event(self) -> None:
        if self.note.text().strip():
            self._enter_note(adverse=True)
        elif self.participant.isActiveWindow():
            self._open_stage_note()
        else:
            self.note.setPlaceholderText("Type what happened, then Ctrl+Enter")
            self.note.setFocus()

    def _enter_note(self, adverse: bool = False) -> None:
        self._send_note(adverse)
        self.stage_note.hide()
        self.stage.setFocus()

    def _send_note(self, adverse: bool = False) -> None:
        if (text := self.note.text().strip()) and self.bridge.running:
            self.bridge.send(lambda engine: engine.note(text, adverse))
            self.note.clear()
            what = "Adverse event" if adverse else "Noted"
            self.note.setPlaceholderText(f"{what} at {self._clock.text()}. Add another (N)")
