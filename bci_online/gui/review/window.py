"""The window that shows a stored run, and steps through it by buttons and keys."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QDialog, QScrollBar, QVBoxLayout, QWidget

from bci_online.gui.review.lanes import ROWS, Lanes
from bci_online.gui.review.words import run_summary, trial_summary
from bci_online.gui.tasks import background
from bci_online.gui.widgets import Notice, button, choice, column, label, row
from bci_online.records.recording.timeline import Timeline, read_timeline
from bci_online.records.text import clock, one_line

_Notes = Sequence[tuple[float, str]]
_WIDTHS_S = (5, 10, 20, 60)
_SPACINGS_UV = (20, 50, 100, 200, 500, 2000)
_LEAD = 0.2  # the share of the view that lies before the trial or note stepped to
_TICKS_PER_S = 10  # of the scroll bar, which counts in whole numbers
_NOTE_LETTERS = 240  # more would push the plots off a small screen
_KEYS = "Keys: ← → trial, Shift+← → scroll, Home End first and last, + - zoom"


def open_review(
    parent: QWidget | None,
    path: Path,
    title: str,
    affected_side: str | None = None,
    notes: _Notes | None = None,
) -> "ReviewWindow":
    """Show a recording in a window of its own, and return at once.

    The file is read in the background; if that fails, the window says why. The window blocks no
    other, and deletes itself when it is closed.

    Args:
        title: names the run to the user, such as "P01, visit 3, run 2".
        affected_side: `left` or `right`, to call the cues affected and unaffected.
        notes: (seconds into the run, text) as the record has them now, to be shown in place of
            those in the recording.
    """
    window = ReviewWindow(parent, path, title, affected_side, notes)
    window.show()
    return window


class ReviewWindow(QDialog):
    """The frame around a `RunView`, which is `view` once the recording has been read."""

    def __init__(
        self,
        parent: QWidget | None,
        path: Path,
        title: str,
        affected_side: str | None,
        notes: _Notes | None,
    ) -> None:
        super().__init__(parent)
        self.view: RunView | None = None
        self._affected_side, self._notes = affected_side, notes
        self.setWindowTitle(one_line(title))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.notice = Notice()
        self.notice.say("Opening the recording…", "info")
        self._layout = QVBoxLayout(self)
        self._layout.addWidget(self.notice, 0, Qt.AlignmentFlag.AlignTop)
        if screen := self.screen():
            room = screen.availableGeometry()
            self.resize(min(1240, room.width() - 20), min(760, room.height() - 40))
        background(self, lambda: read_timeline(path), self._show_run, self.notice.say)

    def _show_run(self, timeline: Timeline) -> None:
        self.notice.say(None)
        if self._notes is not None:
            log = replace(timeline.log, notes=tuple(self._notes), adverse_notes=frozenset())
            timeline = replace(timeline, log=log)
        self.view = RunView(timeline, self._affected_side, self.notice.say, self.close)
        self._layout.addWidget(self.view, 1)
        self.view.show()
        self._layout.activate()  # the lanes need their width to know which names fit
        self.view.go_to_trial(0)
        self.view.next_trial.setFocus()


class RunView(QWidget):
    """The lanes of one run with their controls.

    Attributes:
        trial: the index of the trial that is described, if the run has any.
    """

    def __init__(
        self,
        timeline: Timeline,
        affected_side: str | None,
        on_error: Callable[[str], object],
        on_close: Callable[[], object],
    ) -> None:
        super().__init__()
        self.trial = 0
        self._timeline, self._affected_side, self._on_error = timeline, affected_side, on_error
        self._note_s = -1.0  # of the note last stepped to
        self.lanes = Lanes(timeline, affected_side)
        self.details = label()
        self.details.setMinimumHeight(2 * self.details.fontMetrics().lineSpacing())
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.previous_trial = button("&Previous trial", lambda: self.go_to_trial(self.trial - 1))
        self.next_trial = button("&Next trial", lambda: self.go_to_trial(self.trial + 1), "primary")
        self.next_note = button("Next n&ote", self.go_to_next_note)
        self.next_note.setEnabled(bool(timeline.log.notes))
        self._make_scales()
        self._bind_keys()
        plots = row(self.lanes, self._channels, grow=self.lanes)
        steps = (self.previous_trial, self.next_trial, self.next_note)
        controls = row(*steps, None, self._width, self._spacing, button("&Close", on_close))
        summary = label(run_summary(timeline), "muted")
        layout = column(summary, self.details, plots, self._time, controls, grow=plots)
        layout.addWidget(label(_KEYS, "muted"))
        layout.setSpacing(5)
        self.setLayout(layout)

    @property
    def shown_s(self) -> tuple[float, float]:
        """The start and stop of the stretch in view, in seconds."""
        start = self._time.value() / _TICKS_PER_S
        return start, start + self._width.currentData()

    def go_to_trial(self, index: int) -> None:
        """Bring a trial into view. An index beyond either end means the first or the last."""
        trials = self._timeline.trials
        self.trial = max(0, min(index, len(trials) - 1))
        self._move_to(trials[self.trial].onset_s if trials else 0.0)

    def go_to_next_note(self) -> None:
        """Bring the next note into view; after the last, the first."""
        start, stop = self.shown_s
        after = self._note_s if start <= self._note_s <= stop else start
        if times := sorted(max(0.0, time) for time, _ in self._timeline.log.notes):
            self._note_s = times[bisect(times, after) % len(times)]
            self._follow(self._note_s)
            self._move_to(self._note_s)

    def _make_scales(self) -> None:
        self._width = choice((f"{seconds} s wide", seconds) for seconds in _WIDTHS_S)
        self._width.setAccessibleName("Time in view")
        longest = max((t.stop_s - t.onset_s for t in self._timeline.trials), default=0)
        self._width.setCurrentIndex(1 if longest <= 7 else 2)
        self._width.currentIndexChanged.connect(lambda: self.go_to_trial(self.trial))
        self._spacing = choice((f"{step} µV a row", step) for step in _SPACINGS_UV)
        self._spacing.setAccessibleName("Distance between traces")
        self._spacing.setCurrentIndex(2)
        self._spacing.currentIndexChanged.connect(self._draw)

        channels = self._timeline.header.channels
        self._channels = _scroll_bar(Qt.Orientation.Vertical, "Channels shown")
        self._channels.setRange(0, max(0, len(channels) - ROWS))
        self._channels.setPageStep(ROWS)
        self._channels.setValue(channels.index("C3") - 1 if "C3" in channels else 0)
        self._channels.valueChanged.connect(self._draw)
        if len(channels) <= ROWS:
            self._channels.hide()
        self._time = _scroll_bar(Qt.Orientation.Horizontal, "Time in the run")
        self._time.setSingleStep(_TICKS_PER_S)
        self._time.valueChanged.connect(self._scrolled)

    def _bind_keys(self) -> None:
        def zoom(step: int) -> None:
            index = self._width.currentIndex() + step
            self._width.setCurrentIndex(max(0, min(index, len(_WIDTHS_S) - 1)))

        def scroll(step: int) -> None:
            self._time.setValue(self._time.value() + step * self._time.pageStep() // 2)

        actions: dict[str, Callable[[], None]] = {
            "Left": lambda: self.go_to_trial(self.trial - 1),
            "Right": lambda: self.go_to_trial(self.trial + 1),
            "Home": lambda: self.go_to_trial(0),
            "End": lambda: self.go_to_trial(len(self._timeline.trials)),
            "Shift+Left": lambda: scroll(-1),
            "Shift+Right": lambda: scroll(1),
            "+": lambda: zoom(-1),
            "-": lambda: zoom(1),
        }
        for key, action in actions.items():
            QShortcut(QKeySequence(key), self).activated.connect(action)

    def _move_to(self, time_s: float) -> None:
        width_s = self._width.currentData()
        last_start_s = max(0.0, self._timeline.log.duration_s - (1 - _LEAD) * width_s / 2)
        self._time.blockSignals(True)
        self._time.setRange(0, round(last_start_s * _TICKS_PER_S))
        self._time.setPageStep(width_s * _TICKS_PER_S)
        self._time.setValue(round((time_s - _LEAD * width_s) * _TICKS_PER_S))
        self._time.blockSignals(False)
        self._draw()

    def _scrolled(self) -> None:
        self._follow(sum(self.shown_s) / 2)
        self._draw()

    def _follow(self, time_s: float) -> None:
        """Describe the latest trial that had begun by then."""
        self.trial = max(0, bisect(self._timeline.trials, time_s, key=lambda t: t.onset_s) - 1)

    def _draw(self) -> None:
        trials, (start, stop) = self._timeline.trials, self.shown_s
        text = "This run has no cued trials."
        if trials:
            outcome = trial_summary(trials[self.trial], self._affected_side)
            text = f"Trial {self.trial + 1} of {len(trials)}. {outcome}"
        notes = [(t, note) for t, note in self._timeline.log.notes if start <= max(0, t) <= stop]
        if said := " ".join(f"Note at {clock(t)}: {one_line(note)}" for t, note in notes):
            text += f"\n{said[:_NOTE_LETTERS]}{'…' * (len(said) > _NOTE_LETTERS)}"
        self.details.setText(text)
        for step in (self.previous_trial, self.next_trial):
            step.setEnabled(len(trials) > 1)
        try:
            self.lanes.draw(start, stop, self._channels.value(), self._spacing.currentData())
        except (OSError, ValueError):
            self._on_error("The recording was moved or deleted. Open it again from the record.")


def _scroll_bar(orientation: Qt.Orientation, name: str) -> QScrollBar:
    bar = QScrollBar(orientation)
    bar.setAccessibleName(name)
    bar.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    return bar
