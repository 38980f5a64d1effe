"""The formats on offer, and the export of some visits in one of them."""

from collections.abc import Callable, Iterator
from pathlib import Path

from bci_online.records.export.csv_tables import write_tables
from bci_online.records.export.eeg import WRITERS
from bci_online.records.export.exported_run import ExportedRun, Selection
from bci_online.records.storage import staged
from bci_online.records.store.notes import notes_of
from bci_online.records.text import counted
from calibration_free.errors import InputError

FORMATS = {
    "tables": "Scores, trials and notes (CSV)",
    "csv": "Scores, trials, notes and EEG (CSV)",
    "edf": "EEG with annotations (EDF+)",
    "bids": "EEG data set (EEG-BIDS)",
}


def export(
    selection: Selection,
    form: str,
    target: Path,
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> str:
    """Fill a new or empty folder, wholly or not at all. Excluded runs are exported, and marked.

    Args:
        selection: each patient with the visits to export.
        form: a key of FORMATS.
        progress: called before each recording's EEG, with words and the share done.
    Returns:
        A summary for the user.
    Raises:
        InputError: if there is no finished run, a recording cannot be read, or `target` is in
            use or cannot be written.
    """
    runs = list(_finished_runs(selection))
    if not runs:
        raise InputError("These visits hold no finished recording. Choose another visit.")
    with staged(target) as folder:
        folder.mkdir()
        if form in ("tables", "csv"):
            write_tables(folder, selection, runs)
        for done, run in enumerate(runs if form in WRITERS else ()):
            progress(f"Writing recording {done + 1} of {len(runs)}", done / len(runs))
            WRITERS[form](run, folder)
    excluded = sum(bool(item.run.excluded) for item in runs)
    marked = f" Marked as excluded: {excluded}." * bool(excluded)
    return f"Exported {counted(len(runs), 'run')} to {target}.{marked}"


def _finished_runs(selection: Selection) -> Iterator[ExportedRun]:
    for patient, visits in selection:
        notes = notes_of(patient)
        for visit in visits:
            for number, run in enumerate(visit.runs, 1):
                if run.duration_s:  # not one in progress, or one that ended before its first sample
                    typed = tuple(note for note in notes if note.run == run.key)
                    yield ExportedRun(patient, visit, number, run, typed)
