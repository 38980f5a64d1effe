"""Live EEG traces."""

from collections.abc import Callable, Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QFontMetrics, QHideEvent, QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QComboBox, QScrollBar, QSizePolicy, QWidget

from bci_online.gui import theme
from bci_online.gui.widgets import column, label, row
from calibration_free.arrays import Floats

SECONDS = 5.0
_SPACINGS_UV = (20, 50, 100, 200, 500, 2000)
_NAME_PX, _LETTERS = 14, 7


class Traces(QWidget):
    """Shows up to `rows` channels at a time, so that painting costs the same for any cap.

    Args:
        read: given seconds, returns the newest (n_samples, n_channels) µV and their rate in Hz,
            or None. It is called about 12 times a second, while the widget is in view.
    """

    def __init__(self, read: Callable[[float], tuple[Floats, float] | None], rows: int) -> None:
        super().__init__()
        self._read, self._rows, self._most_rows = read, rows, rows
        self._channels: tuple[str, ...] = ()
        self._plot = _plot()
        self._curve = pg.PlotCurveItem(pen=pg.mkPen(theme.TRACE), skipFiniteCheck=True)
        self._plot.addItem(self._curve)
        self._scroll = QScrollBar(Qt.Orientation.Vertical)
        self._scroll.setAccessibleName("Channels shown")
        self._scroll.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._scroll.valueChanged.connect(self._name_rows)
        self._spacing = QComboBox()
        self._spacing.setAccessibleName("Distance between traces")
        for microvolts in _SPACINGS_UV:
            self._spacing.addItem(f"{microvolts} µV a row", microvolts)
        self._spacing.setCurrentIndex(2)
        top = row(label(f"EEG, {SECONDS:g} s", "heading", wrap=False), None, self._spacing)
        plot = row(self._plot, self._scroll, grow=self._plot)
        self.setLayout(column(top, plot, grow=plot))
        self._timer = QTimer(self)
        self._timer.setInterval(80)
        self._timer.timeout.connect(self.refresh)

    def show_channels(self, channels: Sequence[str]) -> None:
        """Name the columns that `read` returns. New names scroll the view to C3."""
        if tuple(channels) == self._channels:
            return
        self._channels = tuple(channels)
        self._fit_rows()
        self._scroll.setValue(channels.index("C3") - 1 if "C3" in channels else 0)
        text = QFontMetrics(theme.font(_NAME_PX))
        widest = max((text.horizontalAdvance(name[:_LETTERS]) for name in channels), default=0)
        self._plot.getAxis("left").setWidth(widest + 12)
        self._curve.clear()
        self._name_rows()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Show fewer channels where their names would overlap."""
        self._rows = max(3, min(self._most_rows, self._plot.height() // (_NAME_PX + 2)))
        self._fit_rows()
        self._name_rows()

    def _fit_rows(self) -> None:
        self._scroll.setPageStep(self._rows)
        self._scroll.setMaximum(max(0, len(self._channels) - self._rows))
        self._scroll.setVisible(len(self._channels) > self._rows)

    def _name_rows(self) -> None:
        first = self._scroll.value()
        names = self._channels[first : first + self._rows]
        self._plot.getAxis("left").setTicks(
            [[(-i, name[:_LETTERS]) for i, name in enumerate(names)]]
        )
        self._plot.setYRange(0.2 - len(names), 0.8, padding=0)

    def refresh(self) -> None:
        """Draw the last SECONDS. A trace is clipped at the middle of its neighbours' rows."""
        recent = self._read(SECONDS)
        if recent is None or len(recent[0]) < 2:
            return
        (data, sfreq), first = recent, self._scroll.value()
        shown = np.nan_to_num(data[:, first : first + self._rows].T)
        n_rows, n_samples = shown.shape
        heights = np.clip(shown / self._spacing.currentData(), -1, 1) - np.arange(n_rows)[:, None]
        times = np.arange(1 - n_samples, 1) / sfreq
        joined = np.tile(times < 0, n_rows)  # one curve, broken between channels
        self._curve.setData(np.tile(times, n_rows), heights.ravel(), connect=joined)

    def showEvent(self, event: QShowEvent | None) -> None:
        """Begin to refresh."""
        self._timer.start()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Stop refreshing, so that a hidden page costs nothing."""
        self._timer.stop()


def _plot() -> pg.PlotWidget:
    plot = pg.PlotWidget(background=theme.CARD, enableMenu=False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    plot.setMinimumHeight(80)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.hideAxis("bottom")
    plot.setXRange(-SECONDS, 0, padding=0)
    names = plot.getAxis("left")
    names.setPen(theme.CARD)
    names.setTextPen(theme.TEXT)
    names.setStyle(tickFont=theme.font(_NAME_PX), tickLength=0)
    return plot
