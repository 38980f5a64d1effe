"""The charts of a course. Each is a Matplotlib figure as wide as the text. Lengths are points."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bci_online.records.dose import class_name
from bci_online.records.report.analysis import Analysis
from bci_online.records.report.pdf import BLUE, INK, MUTED, ORANGE, RULE, WIDTH
from bci_online.records.store.scales import ScaleScore
from bci_online.records.store.stored_visit import StoredVisit

_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "lines.linewidth": 1.2,
}
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings are global
_HEIGHT, _LEFT, _BELOW, _LEGEND = 84, 46, 17, 112


@contextmanager
def chart_style() -> Iterator[None]:
    """Give the figures made in the block the reports' look, whatever the user's Matplotlib has."""
    with _ONE_AT_A_TIME, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def new_figure(height: float) -> Figure:
    """Return an empty figure that is as wide as the text."""
    return Figure((WIDTH / 72, height / 72))


def place_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a distance from the figure's lower left corner."""
    across, up = 72 * figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def trigger_rates(visits: Sequence[StoredVisit]) -> Figure:
    """Chart the share of efforts and of rests that met the trigger rule, with 95% intervals."""
    figure, axes = _chart("Triggered")
    efforts = [(v.number - 0.08, v.rates.effort_rate, *v.rates.effort_interval) for v in visits]
    rests = [(v.number + 0.08, v.rates.rest_rate, *v.rates.rest_interval) for v in visits]
    for name, rows, style, colour in (
        ("Efforts", efforts, "o", BLUE),
        ("Rests", rests, "s", ORANGE),
    ):
        if known := [row for row in rows if row[1] is not None]:
            places, rates, lows, highs = np.array(known, float).T
            axes.vlines(places, lows, highs, colour, lw=0.8, alpha=0.5)
            axes.plot(places, rates, style, color=colour, clip_on=False, label=name)
    _in_percent(axes)
    _by_visit(axes, [visit.number for visit in visits])
    return figure


def accuracy(visits: Sequence[StoredVisit]) -> Figure:
    """Chart each visit's accuracy against its chance limit. Armed and unarmed are never joined."""
    figure, axes = _chart("Accuracy")
    numbers, limits = [v.number for v in visits], [v.score.chance_limit for v in visits]
    axes.bar(numbers, limits, 1.0, color=RULE, alpha=0.6, label="Within reach\nof guessing")
    axes.axhline(visits[0].score.chance, color=MUTED, ls="--", lw=0.8, label="Chance level")
    for armed, name, style, colour in (
        (False, "Not armed", "o-", BLUE),
        (True, "Armed", "D-", INK),
    ):
        if points := [(v.number, v.score.accuracy) for v in visits if v.armed == armed]:
            axes.plot(*np.array(points).T, style, color=colour, clip_on=False, label=name)
    _in_percent(axes)
    _by_visit(axes, numbers)
    return figure


def laterality(analyses: Mapping[int, Analysis], affected_side: str | None) -> Figure:
    """Chart each hand's laterality index by visit number. A visit with none leaves a gap."""
    figure, axes = _chart("Laterality index")
    for hand, style, colour in (("left_hand", "o-", BLUE), ("right_hand", "s--", ORANGE)):
        values = [analysis.laterality(hand) for analysis in analyses.values()]
        if np.isfinite(values).any():
            name = class_name(hand, affected_side).capitalize().replace(" (", "\n(")
            axes.plot(list(analyses), values, style, color=colour, clip_on=False, label=name)
    axes.axhline(0, color=MUTED, lw=0.8)
    axes.set_ylim(-1, 1)
    _by_visit(axes, list(analyses))
    return figure


def clinical_scores(scores: Sequence[ScaleScore]) -> Figure:
    """Chart the scores of one scale by day, over the scale's whole range."""
    figure, axes = _chart("Points")
    days = [score.day.toordinal() for score in scores]
    axes.plot(days, [score.points for score in scores], "o-", color=BLUE, clip_on=False)
    axes.set_xticks([days[0], days[-1]], [str(scores[0].day), str(scores[-1].day)])
    axes.set_ylim(scores[0].scale.lowest, scores[0].scale.highest)
    return figure


def _chart(name: str) -> tuple[Figure, Axes]:
    figure = new_figure(_HEIGHT)
    axes = place_axes(figure, _LEFT, _BELOW, WIDTH - _LEFT - _LEGEND, _HEIGHT - _BELOW - 6)
    axes.set_ylabel(name)
    return figure, axes


def _in_percent(axes: Axes) -> None:
    axes.set_ylim(0, 1)
    axes.set_yticks([0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _by_visit(axes: Axes, numbers: Sequence[int]) -> None:
    axes.set_xlim(numbers[0] - 0.5, numbers[-1] + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
    axes.annotate("Visit", (0, 0), (-6, -13), "axes fraction", "offset points", ha="right")
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))
