"""The maps of one class in one visit: power over time and frequency, and over the scalp."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from mne.viz import plot_topomap

from bci_online.records.report.analysis import Analysis
from bci_online.records.report.charts import new_figure, place_axes
from bci_online.records.report.erd import FREQUENCIES, percent_change
from bci_online.records.report.pdf import INK, MUTED, WIDTH
from calibration_free.signal.montage import positions, standard_name

COLUMNS = ((32, 138), (182, 138), (332, 112))  # left and width of C3, C4 and the scalp, in points
_COLOURS = colormaps["RdBu_r"].with_extremes(bad="#c9cfd5")
_LIMIT = 80  # percent; one scale for every plot, so that visits can be compared by eye
_MIN_FOR_INTERPOLATION = 8


def rhythms(analysis: Analysis, cue: str) -> Figure:
    """Draw the change of power at C3, at C4 and over the scalp, in COLUMNS and with no titles."""
    figure, changes = new_figure(116), analysis.changes(cue)
    for (left, width), channel in zip(COLUMNS, ("C3", "C4"), strict=False):
        axes = place_axes(figure, left, 26, width, 86)
        if channel in changes:
            _time_frequency(axes, analysis, analysis.classes.index(cue), channel)
            axes.set_yticks([10, 20, 30], [f"{hz} Hz" * (channel == "C3") for hz in (10, 20, 30)])
        else:
            _absent(axes, "Not recorded, or unusable")
    left, width = COLUMNS[2]
    _scalp(place_axes(figure, left, 6, width, 106), changes)
    scale = ScalarMappable(Normalize(-_LIMIT, _LIMIT), _COLOURS)
    bar = place_axes(figure, WIDTH - 46, 26, 6, 86)
    figure.colorbar(scale, bar, ticks=[-_LIMIT, 0, _LIMIT], format=PercentFormatter())
    return figure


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
