"""Recordings through the streaming path: to decode them, and to train on what it would see."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats
from calibration_free.classes import class_of
from calibration_free.errors import InputError
from calibration_free.intake.cues import track_cues
from calibration_free.model.file import Model
from calibration_free.model.interface import Interval
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.signal.frontend import FrontEnd
from calibration_free.signal.steps import hop_size
from calibration_free.stream import AFTERMATH_S, SLACK_S, Step, StreamDecoder, Trial


def decode_session(
    model: Model,
    runs: Sequence[Recording],
    classes: Sequence[str] | None = None,
    adapt: Adapt = "align",
    interval: Interval | None = None,
    events: Mapping[str, str] | None = None,
    windows: bool = False,
) -> Iterator[tuple[Recording, Step | Trial]]:
    """Decode consecutive runs, carrying alignment and learning from each to the next.

    `events` maps the runs' labels to classes; the other arguments are StreamDecoder's. Yields each
    result with its run. Raises InputError if the runs differ in channels or rate.
    """
    first = runs[0]
    require_one_setup(runs)
    stream = StreamDecoder(model, first.channels, first.sfreq, classes, adapt, interval, windows)
    for run in runs:
        for result in decode_run(stream, run, events):
            yield run, result


def decode_run(
    stream: StreamDecoder, run: Recording, events: Mapping[str, str] | None = None
) -> Iterator[Step | Trial]:
    """Feed one whole run to a stream, as it would have arrived, and then finish the stream."""
    cues, _ = track_cues(run.events, events, stream.interval[1])
    for cue in cues:
        stream.cue(cue.onset_s, cue.label)
    for time in run.breaks:
        stream.mark_break(time)
    for span in run.excluded:
        stream.exclude(*span)
    for data, times in run.chunks():
        yield from stream.push(data, times)
    yield from stream.finish()


def require_one_setup(runs: Sequence[Recording]) -> None:
    """Raise InputError unless the runs share their channels and rate."""
    for run in runs[1:]:
        if run.channels != runs[0].channels or abs(run.sfreq - runs[0].sfreq) > 1e-3 * run.sfreq:
            raise InputError(
                f"{run.name} has other channels or another rate than {runs[0].name}, "
                "so they are not runs of one session. Give them separately."
            )


@dataclass(frozen=True, eq=False)
class PreprocessedRun:
    """One run as a DecoderState is fed it, hop by hop."""

    blocks: Floats  # (n_hops, hop, n_picks) µV
    times: Floats  # (n_hops,)
    good: Bools  # (n_hops, n_picks)
    clean: Bools  # (n_hops,)
    stimulated: Bools  # (n_hops,)
    first: Bools  # (n_hops,) true where the DecoderState is restarted first
    events: tuple[Event, ...]  # those that cue a class, under its name
    sfreq: float

    def span(self, onset: float, interval: Interval) -> slice | None:
        """The hops of a trial's interval; None if the run does not hold them all."""
        hop_s = self.blocks.shape[1] / self.sfreq
        end = onset + interval[1]
        stop = int(np.searchsorted(self.times, end + SLACK_S, side="right"))
        start = stop - round((interval[1] - interval[0]) / hop_s)
        if start < 0 or self.times[stop - 1] < end - 2 * hop_s:
            return None
        # A segment may begin at the cue, as an epoch does, but not later.
        cued = int(np.searchsorted(self.times, onset + 2 * hop_s))
        return None if self.first[min(cued, start + 1) : stop].any() else slice(start, stop)


def prepare(session: Session, picks: Sequence[str], sfreq: float) -> list[PreprocessedRun]:
    """Bring the `picks` of each run to `sfreq` Hz, as live. Runs under one hop are left out."""
    require_one_setup(session.runs)
    setup = session.runs[0]
    front = FrontEnd(setup.channels, setup.sfreq, picks, sfreq, hop_size(sfreq))
    prepared = []
    for run in session.runs:
        for time in run.breaks:
            front.mark_break(time)
        hops = [hop for chunk in run.chunks() for hop in front.push(*chunk)]
        front.finish()
        if not hops:
            continue
        blocks, times, good, clean, first = (np.array(column) for column in zip(*hops, strict=True))
        stimulated = np.zeros(len(times), bool)
        for start, stop in run.excluded:
            stimulated |= (start <= times) & (times < stop + AFTERMATH_S)
        # Repeats went when the files were loaded. Epochs laid end to end have none.
        named = ((event, class_of(event.label)) for event in run.events)
        events = tuple(replace(event, label=name) for event, name in named if name)
        prepared.append(
            PreprocessedRun(blocks, times, good, clean, stimulated, first, events, sfreq)
        )
    return prepared
