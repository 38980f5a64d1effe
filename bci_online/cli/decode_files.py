"""Decode the files of one session into tables of trials and windows."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from bci_online.records.storage import staged
from bci_online.session.decoding import DecodingOptions
from bci_online.sources.files import open_recording
from calibration_free.arrays import Floats
from calibration_free.classes import class_of
from calibration_free.errors import InputError
from calibration_free.metrics import balanced_accuracy, chance_threshold
from calibration_free.model.file import load_model
from calibration_free.model.interface import Interval
from calibration_free.offline import decode_run, require_one_setup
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
    """Write the tables, each whole or not at all, and return a line with the score."""
    _check_targets(trials_path, windows_path)
    model = load_model(decoding.model)
    runs = [open_recording(p, decoding.profile, decoding.channels, decoding.sfreq) for p in paths]
    require_one_setup(runs)
    adapt, windows = decoding.adapt or "align", windows_path is not None
    channels, sfreq = runs[0].channels, runs[0].sfreq
    stream = StreamDecoder(model, channels, sfreq, decoding.classes, adapt, interval, windows)
    if problem := _missing_cues(runs, stream.classes, decoding):
        if not windows:
            raise InputError(problem)
        warn(problem)
    columns = [f"p_{name}" for name in stream.classes]
    trials: list[Trial] = []
    with ExitStack() as stack:
        write_trial = stack.enter_context(_table(trials_path, (*_TRIAL_COLUMNS, *columns)))
        if windows_path:
            write_window = stack.enter_context(_table(windows_path, (*_WINDOW_COLUMNS, *columns)))
        for path, run in zip(paths, runs, strict=True):
            name = str(path)
            reports: list[Quality] = []
            for number, result in enumerate(decode_run(stream, run, decoding.events)):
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
    return _summary(trials, len(stream.classes), any(run.simulated for run in runs))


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


def _missing_cues(
    runs: Sequence[Recording], classes: Sequence[str], decoding: DecodingOptions
) -> str:
    labels = list(dict.fromkeys(event.label for run in runs for event in run.events))
    if any(class_of(label, decoding.events) in classes for label in labels):
        return ""
    if not labels:
        return f"{runs[0].name} has no events, so no trials. --windows decodes it without cues."
    return (
        f"No event cues {' or '.join(classes)}: the events are {', '.join(labels[:12])}. "
        f"Map them, as in --events {labels[-1]}={classes[-1]}."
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


def _summary(trials: Sequence[Trial], n_classes: int, simulated: bool) -> str:
    decided = [trial for trial in trials if trial.decision]
    text = f"{len(decided)} of {len(trials)} trials decided"
    if reasons := Counter(trial.reason for trial in trials if not trial.decision):
        text += f" ({'; '.join(f'{count}: {reason}' for reason, count in reasons.items())})"
    if decided:
        cues = [trial.cue for trial in decided]
        accuracy = balanced_accuracy(cues, [trial.decision for trial in decided])
        needed = chance_threshold(Counter(cues).values(), n_classes)
        text += (
            f". Balanced accuracy {accuracy:.1%}, {'above' if accuracy > needed else 'not above'} "
            f"chance: guessing gives {1 / n_classes:.0%}, and up to {needed:.0%} by luck"
        )
    return f"{text}.{' SIMULATED EEG.' if simulated else ''}"
