"""Signal quality by electrode, seen from above."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, pen, stroke, write
from calibration_free.signal.montage import positions, standard_name

if TYPE_CHECKING:
    from calibration_free.signal.quality import Quality

_HEAD = 170  # the radius of the 10-20 equator, in drawing units
_STILL_USED = ("MAINS", "BRIDGED")
KEY = "● good    ◆ check it    ■ left out"


def _places(channels: Sequence[str]) -> dict[str, QPointF]:
    """Project the electrodes from above, keeping their distance from the vertex."""
    known = [name for name in channels if standard_name(name) == name]
    x, y, z = positions(known).T
    reach = _HEAD * np.arccos(np.clip(z, -1, 1)) / np.radians(80)
    reach = np.minimum(reach, 1.13 * _HEAD)
    reach *= np.clip(0.82 * _HEAD / reach.max(initial=1), 1, 1.6)  # spread a small cap out
    heading = np.arctan2(x, y)
    return {
        name: QPointF(r * np.sin(a), -r * np.cos(a))
        for name, r, a in zip(known, reach, heading, strict=True)
    }


class HeadMap(QWidget):
    """Draws each electrode at its place. Shape and colour both tell its state, as in `KEY`.

    Attributes:
        status: the name of each channel's `Status`.
        impedances: each channel's in kilohms, if the amplifier has measured them.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(100, 100)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Signal quality by electrode")
        self._channels: tuple[str, ...] = ()
        self._places: dict[str, QPointF] = {}
        self._radius = 0.0
        self.status: Mapping[str, str] = {}
        self.impedances: Mapping[str, float] = {}

    def show_impedances(self, channels: Sequence[str], kohm: Sequence[float]) -> None:
        """Write each channel's impedance under its name; none if `kohm` is empty."""
        pairs = zip(channels, kohm, strict=False)
        impedances = {name: value for name, value in pairs if value >= 0}
        if impedances != self.impedances:
            self.impedances = impedances
            self.update()

    def show_quality(self, channels: Sequence[str], quality: "Quality | None") -> None:
        """Draw those of `channels` that have a standard place; in outline if `quality` is None."""
        if tuple(channels) != self._channels:
            self._channels, self._places = tuple(channels), _places(channels)
            spots = np.array([complex(p.x(), p.y()) for p in self._places.values()])
            gaps = np.abs(spots[:, None] - spots)
            self._radius = float(np.clip(gaps[gaps > 1].min(initial=99) * 0.54, 11, 26))
            self.update()
        pairs = zip(quality.channels, quality.status, strict=True) if quality else ()
        status = {name: kind.name for name, kind in pairs}
        if status != self.status:
            self.status = status
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            scale = min(self.width(), self.height()) / (2.56 * _HEAD)
            painter.scale(scale, scale)
            self._head(painter)
            # Faults come last, so that nothing covers them.
            for name in sorted(self._places, key=lambda name: self.status.get(name) != "GOOD"):
                self._electrode(painter, name)

    def _head(self, painter: QPainter) -> None:
        edge = 1.1 * _HEAD
        stroke(painter, theme.LINE, 4, (-22, 3 - edge), (0, -edge - 24), (22, 3 - edge))
        painter.setPen(pen(theme.LINE, 4))
        painter.setBrush(QColor(theme.PAGE))
        for side in (-1, 1):
            painter.drawEllipse(QPointF(side * edge, 0), 16, 36)
        painter.drawEllipse(QPointF(0, 0), edge, edge)
        for side, name in ((-1, "Left"), (1, "Right")):
            write(painter, name, around(side * 180, -190, 76, 34), 22, theme.MUTED)

    def _electrode(self, painter: QPainter, name: str) -> None:
        status, size = self.status.get(name), 2 * self._radius
        box = around(0, 0, size, size)
        painter.save()
        painter.translate(self._places[name])
        ink = theme.TEXT
        if status in (None, "GOOD"):
            painter.setPen(pen(theme.GOOD if status else theme.MUTED, 1.5))
            painter.setBrush(QColor(theme.GOOD_PALE) if status else Qt.GlobalColor.white)
            painter.drawEllipse(box)
        elif status in _STILL_USED:
            painter.rotate(45)
            block(painter, theme.WARNING, box, 3)
            painter.rotate(-45)
        else:
            block(painter, theme.BAD, box, 3)
            ink = theme.CARD
        letters = size * (0.44 if len(name) < 3 else 0.38)
        rise = 0.19 * size if name in self.impedances else 0.0
        write(painter, name, around(0, -rise, 2 * size, size), letters, ink, bold=status != "GOOD")
        if name in self.impedances:
            kohm = self.impedances[name]
            figure = f"{kohm:.0f}" if kohm < 999.5 else ">999"
            write(painter, figure, around(0, 1.2 * rise, 2 * size, size), 0.36 * size, ink)
        painter.restore()
