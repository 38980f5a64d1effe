"""The plots of a run: events, EEG and evidence in three lanes over one time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QSizePolicy

from bci_online.gui import theme
from bci_online.records.dose import class_name
from bci_online.records.recording.timeline import UNDECIDED_S, Series, Timeline
from bci_online.records.text import clock, one_line
from calibration_free.classes import RESTING

ROWS = 8  # channels shown at a time
_CUE_ROW, _TRIGGER_ROW, _BAD_ROW, _NOTE_ROW = 3, 2, 1, 0
_EVENT_NAMES = ("Note", "Bad span", "Trigger", "Cue")
_TEXT_PX, _LETTER_PX, _AXIS_PX = 13, 7, 78
_EVIDENCE_RANGE = (-1.2, 2.2)


class _ClockAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        return [(next((s for s in (1, 2, 5, 10) if (high - low) / s <= 16), 30), 0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [clock(value) for value in values]


class Lanes(pg.GraphicsLayoutWidget):
    """Draws only the stretch that is asked for, so that an hour costs no more than a minute."""

    def __init__(self, timeline: Timeline, affected_side: str | None) -> None:
        super().__init__()
        self._timeline, self._affected_side = timeline, affected_side
        self._shown = (0.0, 0.0)
        self.setBackground(theme.CARD)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName("Cues, triggers, notes, EEG and evidence over time")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(280)
        self.ci.setContentsMargins(0, 4, 8, 0)
        self._events, self._eeg, self._evidence = (self._add_lane(row) for row in range(3))
        self.ci.layout.setRowFixedHeight(0, 84)
        self.ci.layout.setRowStretchFactor(1, 5)
        self.ci.layout.setRowStretchFactor(2, 2)
        self._events.setYRange(0, len(_EVENT_NAMES), padding=0)
        _name_rows(self._events, [(row + 0.5, name) for row, name in enumerate(_EVENT_NAMES)])

    def draw(self, start_s: float, stop_s: float, first_channel: int, spacing_uv: float) -> None:
        """Show a stretch of the run, with ROWS channels that lie `spacing_uv` apart.

        Raises:
            OSError: if the recording can no longer be read.
        """
        self._shown = (start_s, stop_s)
        for lane in (self._events, self._eeg, self._evidence):
            lane.clear()
            lane.setXRange(start_s, stop_s, padding=0)
        self._draw_events()
        self._draw_evidence()
        self._draw_eeg(slice(first_channel, first_channel + ROWS), spacing_uv)

    def _add_lane(self, row: int) -> Any:
        lane = self.addPlot(row, 0, axisItems={"bottom": _ClockAxis("bottom")}, enableMenu=False)
        lane.setMouseEnabled(False, False)
        lane.hideButtons()
        lane.showAxis("bottom", row == 2)
        lane.getAxis("left").setWidth(_AXIS_PX)
        for side in ("left", "bottom"):
            axis = lane.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.TEXT)
            axis.setStyle(tickFont=theme.font(_TEXT_PX), tickLength=0 if side == "left" else 4)
        return lane

    def _draw_events(self) -> None:
        timeline, log = self._timeline, self._timeline.log
        for trial in timeline.trials:
            colour = theme.MUTED if trial.cue in RESTING else theme.ACCENT
            name = class_name(trial.cue, self._affected_side)
            self._span(_CUE_ROW, trial.onset_s, trial.stop_s, name, colour)
            if trial.scored and trial.scored.decision is None:
                self._span(_BAD_ROW, trial.onset_s, trial.stop_s, "not scored", theme.BAD)
        for trigger in log.sent:
            name = "test" if trigger.test_mode else "stimulated"
            stop_s = trigger.time_s + trigger.duration_s
            self._span(_TRIGGER_ROW, trigger.time_s, stop_s, name, theme.GOOD)
        for start_s, stop_s in log.stimulation if not log.sent else ():
            self._span(_TRIGGER_ROW, start_s, stop_s, "stimulated when recorded", theme.GOOD)
        for span in timeline.bad_spans:
            self._span(_BAD_ROW, span.start_s, span.stop_s, span.reason, theme.BAD)
        for time_s, text in log.notes:
            if self._shown[0] <= time_s <= self._shown[1]:
                self._events.plot([time_s] * 2, [_NOTE_ROW, _NOTE_ROW + 1], pen=_pen(theme.TEXT, 2))
                self._write(self._events, time_s, _NOTE_ROW + 0.5, one_line(text)[:80])

    def _span(self, row: int, start_s: float, stop_s: float, name: str, colour: str) -> None:
        """Draw a named bar in a row of the events, and tint the same time in the other lanes."""
        first, last = self._shown
        if stop_s < first or start_s > last:
            return
        bar = pg.BarGraphItem(
            x0=[start_s], x1=[stop_s], y0=[row + 0.08], height=0.84, pen=_pen(colour)
        )
        bar.setOpts(brush=_tint(colour, 60))
        self._events.addItem(bar)
        for lane in (self._eeg, self._evidence):
            edges = pg.mkPen(None)
            lane.addItem(
                pg.LinearRegionItem(
                    (start_s, stop_s), "vertical", _tint(colour, 22), edges, movable=False
                )
            )
        inside_px = (min(stop_s, last) - max(start_s, first)) / (last - first) * self.width()
        if row == _CUE_ROW and inside_px < _LETTER_PX * len(name):
            name = name.partition(" ")[0]  # or the cues would run into each other
        self._write(self._events, max(start_s, first), row + 0.5, name)

    def _draw_eeg(self, channels: slice, spacing_uv: float) -> None:
        names = self._timeline.header.channels[channels]
        _name_rows(self._eeg, [(-row, name[:8]) for row, name in enumerate(names)])
        self._eeg.setYRange(0.2 - len(names), 0.8, padding=0)
        times, data = self._timeline.traces(*self._shown, channels)
        for row, microvolts in enumerate(data.T):
            heights = np.clip(microvolts / spacing_uv, -1, 1) - row
            self._eeg.plot(times, heights, pen=_pen(theme.TRACE), connect="finite")

    def _draw_evidence(self) -> None:
        timeline, lane = self._timeline, self._evidence
        if len(timeline.evidence.times):
            series, name, level = timeline.evidence, "Evidence of effort", 1.0
            (low, high), ticks = _EVIDENCE_RANGE, [(0.0, "0"), (1.0, "Trigger")]
        else:  # a recording from before the effort detector, or a run without it
            series, name = timeline.cued_probability(*self._shown), "Probability of the cued class"
            (low, high), ticks = (-0.1, 1.35), [(0.0, "0%"), (1.0, "100%")]
            level = 1 / len(timeline.header.classes)
            ticks.append((level, "Chance"))
        _name_rows(lane, ticks)
        lane.setYRange(low, high, padding=0.02)
        lane.plot(self._shown, [level] * 2, pen=pg.mkPen(theme.MUTED, style=Qt.PenStyle.DashLine))
        times, values = _stretch(series, *self._shown)
        lane.plot(times, values.clip(low, high), pen=_pen(theme.ACCENT, 2), connect="finite")
        self._write(lane, self._shown[0], high, name, above=0.0)

    def _write(self, lane: Any, x: float, y: float, text: str, above: float = 0.5) -> None:
        item = pg.TextItem(text, theme.TEXT, anchor=(0, above))  # plain text, never HTML
        item.setFont(theme.font(_TEXT_PX))
        item.setPos(x, y)
        lane.addItem(item)


def _stretch(series: Series, start_s: float, stop_s: float) -> tuple[Any, Any]:
    """Return the times and values within a stretch, with a NaN wherever values are missing."""
    part = slice(*np.searchsorted(series.times, [start_s - 1, stop_s + 1]))
    times, values = series.times[part], series.values[part]
    breaks = np.flatnonzero(np.diff(times) > UNDECIDED_S) + 1
    return np.insert(times, breaks, times[breaks]), np.insert(values, breaks, np.nan)


def _name_rows(lane: Any, names: Sequence[tuple[float, str]]) -> None:
    lane.getAxis("left").setTicks([list(names)])


def _pen(colour: str, width: float = 1) -> Any:
    return pg.mkPen(colour, width=width)


def _tint(colour: str, opacity: int) -> QColor:
    tint = QColor(colour)
    tint.setAlpha(opacity)
    return tint
