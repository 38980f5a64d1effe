"""Decode the files of one session into tables of trials and windows."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from bci_online.records.score import Score
from bci_online.records.storage import staged
from bci_online.session.decoding import DecodingOptions
from bci_online.sources.files import open_recording
from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.model.file import load_model
from calibration_free.model.interface import Interval
from calibration_free.offline import decode_run, require_one_setup
from calibration_free.recordings.cued import interval_notes, missing_cue_advice, require_cues
from calibration_free.recordings.recording import Recording
from calibration_free.signal.quality import Quality, Status
from calibration_free.stream import StreamDecoder, Trial

_T = TypeVar("_T")
_TRIAL_COLUMNS = ("file", "onset_s", "cue", "decision")
_STEPS_A_REPORT = 160
_WINDOW_COLUMNS = ("file", "time_s")


def decode_files(
    paths: Sequence[Path],
    decoding: DecodingOptions,
    trials_path: Path,
    windows_path: Path | None,
    interval: Interval | None,
    warn: Callable[[str], None],
) -> str:
    """Decode consecutive runs, write the tables, and return a line with the score.

    Each table is written whole or not at all. It replaces only an earlier table of decisions.

    Args:
        trials_path: gets a row for each cue.
        windows_path: gets a row for each step, if it is given.
        interval: seconds after the cue to decide on; by default the model's own.
        warn: is given each line that the user should see beside the score.
    Raises:
        InputError: if a file, its cues or its channels cannot be used as they are.
    """
    _check_targets(trials_path, windows_path)
    model = load_model(decoding.model)
    reading = decoding.profile, decoding.channels, decoding.sfreq, decoding.cues_from
    runs = [open_recording(path, *reading) for path in paths]
    require_one_setup(runs)
    adapt, windows = decoding.adapt or "align", windows_path is not None
    channels, sfreq = runs[0].channels, runs[0].sfreq
    stream = StreamDecoder(model, channels, sfreq, decoding.classes, adapt, interval, windows)
    runs, problem = _with_checked_cues(runs, stream.classes, decoding.events, stream.interval[1])
    if problem and not windows:  # the notes, which may hold the cause, would never be shown
        raise InputError(" ".join((problem, *runs[0].warnings)))
    if problem:
        warn(problem)
    if len({path.resolve() for path in paths}) < len(paths):
        warn("A file is given twice, so its trials count twice and the chance limit is too low.")
    columns = [f"p_{name}" for name in stream.classes]
    own_names = {name: name for name in stream.classes}  # a model may have classes of its own
    trials: list[Trial] = []
    with ExitStack() as stack:
        write_trial = stack.enter_context(_table(trials_path, (*_TRIAL_COLUMNS, *columns)))
        if windows_path:
            write_window = stack.enter_context(_table(windows_path, (*_WINDOW_COLUMNS, *columns)))
        for path, run in zip(paths, runs, strict=True):
            name = str(path)
            reports: list[Quality] = []
            for number, result in enumerate(decode_run(stream, run, own_names)):
                cells = _cells(result.probabilities, len(columns))
                if isinstance(result, Trial):
                    trials.append(result)
                    write_trial((name, f"{result.onset:.4f}", result.cue, result.decision, *cells))
                elif result.probabilities is not None:
                    write_window((name, f"{result.time:.4f}", *cells))
                if not windows or number % _STEPS_A_REPORT == 0:
                    reports.append(stream.quality)
            for line in (*run.warnings, *_lasting_problems(reports, stream.picks)):
                warn(f"{path.name}: {line}")
    return _summary(trials, stream.classes, any(run.simulated for run in runs))


def _check_targets(trials: Path, windows: Path | None) -> None:
    """Replace only an earlier table, so that a slip of the hand cannot cost a recording."""
    if windows and trials.resolve() == windows.resolve():
        raise InputError("--out and --windows name the same file. Give each its own.")
    for path in filter(None, (trials, windows)):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as trials.tsv.")
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is not a file. Name one, such as trials.tsv.")
            with path.open("rb") as file:
                start = file.read(12)
            if start and not start.startswith((b"file\tonset_s", b"file\ttime_s")):
                raise InputError(f"{path} exists and is not a table of decisions. Name a new file.")


def _with_checked_cues(
    runs: Sequence[Recording], classes: Sequence[str], mapping: Mapping[str, str], stop_s: float
) -> tuple[list[Recording], str]:
    """Return the runs with only their cues and notes on them, and why there are none, if so."""
    checked, n_cues = [], 0
    for run in runs:
        found = require_cues(run, mapping, stop_s)
        cues = [cue for cue in found.cues if cue.label in classes]
        n_cues += len(cues)
        notes = (*found.notes, *interval_notes(cues, stop_s))
        checked.append(replace(run, events=found.cues, warnings=run.warnings + notes))
    if n_cues:
        return checked, ""
    if events := [event for run in runs for event in run.events]:
        return checked, missing_cue_advice(events, classes)
    return checked, (
        f"{runs[0].name} has no events, so no trials. If a column holds the cues, name it with "
        "--cues-from. --windows decodes it without cues."
    )


def _lasting_problems(reports: Sequence[Quality], picks: Sequence[str]) -> list[str]:
    """Name what was wrong for over a quarter of a run, on the channels that the model uses."""
    if not reports:
        return []

    def lasting(findings: Iterable[_T], fine: _T) -> _T:
        counts = Counter(found for found in findings if found != fine).most_common(1)
        return counts[0][0] if counts and counts[0][1] > len(reports) / 4 else fine

    rows = [reports[0].channels.index(name) for name in picks]
    status = tuple(lasting((r.status[row] for r in reports), Status.GOOD) for row in rows)
    rms = tuple(reports[0].rms_uv[row] for row in rows)
    warning = lasting((report.warning for report in reports), None)
    return Quality(tuple(picks), status, rms, warning).problems()


@contextmanager
def _table(path: Path, header: Sequence[str]) -> Iterator[Callable[[Sequence[Any]], Any]]:
    with staged(path, replace=True) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(header)
        yield writer.writerow


def _cells(probabilities: Floats | None, n_classes: int) -> list[str]:
    if probabilities is None:
        return ["nan"] * n_classes
    return [f"{p:.6f}" for p in probabilities.tolist()]


def _summary(trials: Sequence[Trial], classes: Sequence[str], simulated: bool) -> str:
    score = Score.of(classes, [(trial.cue, trial.decision) for trial in trials])
    text = f"{score.decided} of {len(trials)} trials decided"
    if reasons := Counter(trial.reason for trial in trials if not trial.decision):
        text += f" ({'; '.join(f'{count}: {reason}' for reason, count in reasons.items())})"
    if score.accuracy is not None:
        verdict = "above" if score.above_chance else "not above"
        text += (
            f". Balanced accuracy {score.accuracy:.1%}, {verdict} chance: "
            f"guessing gives {score.chance:.0%}, and up to {score.chance_limit:.0%} by luck"
        )
    elif score.decided:
        absent = [name for name, row in zip(classes, score.counts, strict=True) if not any(row)]
        text += f". No accuracy, since no trial of {' or '.join(absent)} was decided"
    return f"{text}.{' SIMULATED EEG.' if simulated else ''}"
