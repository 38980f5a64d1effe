"""The plots of the reports. Each takes its place on the page and moves on past it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator, PercentFormatter
from mne.viz import plot_topomap

from bci_online.records.report.analysis import Analysis
from bci_online.records.report.erd import FREQUENCIES, MIN_TRIALS, percent_change
from bci_online.records.report.pdf import BLUE, INK, MUTED, ORANGE, RULE, WIDTH, Document
from bci_online.records.score import task_name
from bci_online.records.store.patients import FUGL_MEYER_MAX, FuglMeyer
from bci_online.records.store.visit_store import StoredVisit
from calibration_free.signal.montage import positions, standard_name

_COLOURS = colormaps["RdBu_r"].with_extremes(bad="#c9cfd5")
_LIMIT = 80  # percent; one scale for every plot, so that visits can be compared by eye
_MIN_FOR_INTERPOLATION = 8


def accuracy_trend(page: Document, visits: Sequence[StoredVisit]) -> None:
    axes = _wide_axes(page, 130, "Balanced accuracy")
    numbers, scores = [v.number for v in visits], [v.score for v in visits]
    levels = [score.threshold for score in scores]
    axes.bar(numbers, levels, 1.0, color=RULE, alpha=0.6, label="Within reach of guessing")
    axes.axhline(scores[0].chance, color=MUTED, ls="--", lw=0.8, label="Chance level")
    axes.plot(
        numbers, [s.accuracy or 0.0 for s in scores], "o-", color=BLUE, clip_on=False, label="Visit"
    )
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _by_visit(axes, numbers)


def laterality_trend(page: Document, analyses: Mapping[int, Analysis]) -> None:
    axes = _wide_axes(page, 90, "Laterality index")
    for hand, style, colour in (("left_hand", "o-", BLUE), ("right_hand", "s--", ORANGE)):
        values = [analysis.laterality(hand) for analysis in analyses.values()]
        if np.isfinite(values).any():
            name = task_name([hand]).capitalize()
            axes.plot(list(analyses), values, style, color=colour, clip_on=False, label=name)
    axes.axhline(0, color=MUTED, lw=0.8)
    axes.set_ylim(-1, 1)
    _by_visit(axes, list(analyses))


def fugl_meyer_trend(page: Document, scores: Sequence[FuglMeyer]) -> None:
    axes = _wide_axes(page, 80, f"Points of {FUGL_MEYER_MAX}")
    days = [score.day.toordinal() for score in scores]
    axes.plot(days, [score.points for score in scores], "o-", color=BLUE, clip_on=False)
    axes.set_xticks([days[0], days[-1]], [str(scores[0].day), str(scores[-1].day)])
    axes.set_ylim(0, FUGL_MEYER_MAX)


def rhythms(page: Document, analysis: Analysis, cue: str, title: str) -> None:
    """Draw one class: time-frequency maps at C3 and C4, and the scalp map."""
    index = analysis.classes.index(cue)
    page.need(160)
    page.text(f"{title}, {analysis.trials[index]} trials", bold=True)
    if not analysis.changes(cue):
        page.text(
            f"No maps: they need {MIN_TRIALS} clean trials without stimulation.", colour=MUTED
        )
        return
    for left, channel, side in ((32, "C3", "left"), (182, "C4", "right")):
        axes = page.axes(left, 14, 138, 88)
        axes.set_title(f"{channel}, {side} hemisphere", pad=3)
        if channel in analysis.changes(cue):
            _time_frequency(axes, analysis, index, channel)
            axes.set_yticks([10, 20, 30], [f"{hz} Hz" * (channel == "C3") for hz in (10, 20, 30)])
        else:
            _absent(axes, "Not recorded, or unusable")
    _scalp(page.axes(332, 14, 112, 108), analysis.changes(cue))
    scale = ScalarMappable(Normalize(-_LIMIT, _LIMIT), _COLOURS)
    bar = page.axes(WIDTH - 46, 14, 6, 88)
    bar.figure.colorbar(scale, bar, ticks=[-_LIMIT, 0, _LIMIT], format=PercentFormatter())
    page.space(138)


def _time_frequency(axes: Axes, analysis: Analysis, index: int, channel: str) -> None:
    times = analysis.times
    values = percent_change(analysis.power[index, analysis.channels.index(channel)], times)
    extent = (times[0], times[-1], FREQUENCIES[0] - 0.5, FREQUENCIES[-1] + 0.5)
    axes.imshow(
        values, _COLOURS, vmin=-_LIMIT, vmax=_LIMIT, aspect="auto", origin="lower", extent=extent
    )
    axes.axvline(0, color=INK, lw=0.8)
    axes.set_xlabel("Seconds after the cue", labelpad=1)


def _scalp(axes: Axes, changes: Mapping[str, float]) -> None:
    axes.set_title("Scalp, 8-30 Hz", pad=3)
    names = [name for name in changes if standard_name(name) == name]
    if not names:
        _absent(axes, "No known positions")
        return
    x, y, z = positions(names).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle)]
    values = np.array([changes[name] for name in names])
    if len(np.unique(points.round(3), axis=0)) == len(names) >= _MIN_FOR_INTERPOLATION:
        plot_topomap(
            values,
            points,
            axes=axes,
            cmap=_COLOURS,
            vlim=(-_LIMIT, _LIMIT),
            sphere=1.0,
            extrapolate="local",
            contours=0,
            show=False,
        )
        return
    # A few electrodes say nothing of the scalp between them.
    turn = np.linspace(0, 2 * np.pi, 100)
    axes.plot(np.cos(turn), np.sin(turn), [-0.18, 0, 0.18], [0.98, 1.15, 0.98], color=INK, lw=0.8)
    axes.scatter(
        points[:, 0],
        points[:, 1],
        190,
        values,
        cmap=_COLOURS,
        vmin=-_LIMIT,
        vmax=_LIMIT,
        edgecolors=INK,
        linewidths=0.5,
    )
    for name, (px, py) in zip(names, points, strict=True):
        axes.text(px, py - 0.2, name, ha="center", va="top", size=6)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _absent(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", color=MUTED, transform=axes.transAxes)
    axes.set_axis_off()


def _wide_axes(page: Document, height: float, name: str) -> Axes:
    page.need(height + 48)
    axes = page.axes(48, 16, WIDTH - 56, height)
    axes.set_ylabel(name)
    page.space(height + 48)
    return axes


def _by_visit(axes: Axes, numbers: Sequence[int]) -> None:
    axes.set_xlim(numbers[0] - 0.5, numbers[-1] + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(25, integer=True, min_n_ticks=1))
    axes.set_xlabel("Visit", labelpad=1)
    axes.legend(loc="lower right", bbox_to_anchor=(1.015, 1), ncols=3, borderpad=0, borderaxespad=1)
