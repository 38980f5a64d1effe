"""One run's EEG as CSV, EDF+ or part of an EEG-BIDS data set."""

import csv
import unicodedata
import zlib
from collections.abc import Callable
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from bci_online import __version__
from bci_online.records.export.exported_run import ExportedRun
from bci_online.records.recording.timeline import GAP_S
from bci_online.records.text import cell, label, one_line
from calibration_free.arrays import Floats
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.recording import Event, Recording

# The `value` of each label in BIDS. Other people's analyses rely on them: never change one.
EVENT_CODES = {
    "left_hand": 1,
    "right_hand": 2,
    "rest": 3,
    "feet": 4,
    "both_hands": 5,
    "left_leg": 6,
    "right_leg": 7,
    "tongue": 8,
    "baseline": 11,
    "multiplication": 12,
    "letter_composing": 13,
    "rotation": 14,
    "counting": 15,
    "arithmetic": 16,
    "rejected": 50,
    "BAD_stimulation": 60,
    "BAD_test_trigger": 61,
    "BAD_gap": 62,
    "BAD_missing": 63,
    "replayed EEG": 70,
    "simulated EEG": 71,
    "test mode": 72,
    "excluded run": 73,
}
_BIDS_README = """Motor-imagery EEG recorded with bci-online, which is research software.

A session is a visit. In events.tsv, trial_type is the cue, and each has one value in all runs.
`rejected` marks a trial that was not scored. BAD_stimulation marks the time for which an output
was on, and BAD_test_trigger the same in test mode, which is not therapy. BAD_gap marks a jump in
time, and BAD_missing samples that the amplifier did not deliver. A run that the clinic left out of
its results begins with `excluded run`, and one with outputs in test mode with `test mode`. Each
_eeg.json says whether the EEG was live, replayed or simulated, and gives the trigger rates.
"""


def event_code(label: str) -> int:
    """Return a label's number in BIDS. A class of the user's own gets one made from its name."""
    return EVENT_CODES.get(label) or 1000 + zlib.crc32(label.encode()) % 999_000


def write_csv(item: ExportedRun, folder: Path) -> None:
    """Write STEM_eeg.csv: a row for each sample, with its time in seconds and its values in µV."""
    recording = read_recording(item.run.path)
    with (folder / f"{item.stem}_eeg.csv").open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *map(cell, recording.channels)])
        styles = ["%.6f", *["%.8g"] * len(recording.channels)]
        for data, times in recording.chunks():
            np.savetxt(file, np.c_[times, data], styles, ",")


def write_edf(item: ExportedRun, folder: Path) -> None:
    """Write STEM.edf, with cues, marks and notes as annotations. The run is loaded whole."""
    import edfio  # not through MNE, whose writer fails on rates such as 499.83 Hz

    recording, data, events = _evenly_spaced(item, notes=True)
    size = round(recording.sfreq)  # of a data record, whose length the header gives in 8 characters
    seconds = round(size / recording.sfreq, 6)
    if padding := -len(data) % size:
        events.append(Event(len(data) / recording.sfreq, "BAD_padding", padding / recording.sfreq))
    signals = [
        edfio.EdfSignal(
            np.pad(column, (0, padding), "edge"),
            size / seconds,
            label=name if _ascii(name)[:16] == name else f"{_ascii(name)[:11]}#{number}",
            physical_dimension="uV",
        )
        for number, (name, column) in enumerate(zip(recording.channels, data.T, strict=True), 1)
    ]
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=label(item.patient.id)),
        recording=edfio.Recording(startdate=item.run.started.date(), equipment_code="bci-online"),
        starttime=item.run.started.time().replace(microsecond=0),
        data_record_duration=seconds,
        annotations=[edfio.EdfAnnotation(e.onset_s, e.duration_s, e.label) for e in events],
    ).write(folder / f"{item.stem}.edf")


def write_bids(item: ExportedRun, folder: Path) -> None:
    """Add the run to the data set in `folder`, without any typed text. It is loaded whole."""
    from mne_bids import BIDSPath, make_dataset_description, update_sidecar_json, write_raw_bids

    header = item.run.header
    raw = _raw(item)
    raw.set_meas_date(item.run.started.astimezone(UTC))
    raw.info["line_freq"] = header.mains_hz
    where = BIDSPath(
        subject=label(item.patient.id),
        session=f"{item.visit.number:02}",
        task="".join(filter(str.isalnum, _ascii(header.protocol))) or "imagery",
        run=f"{item.number:02}",
        datatype="eeg",
        root=folder,
    )
    if not (folder / "README").exists():
        (folder / "README").write_text(_BIDS_README, encoding="utf-8")
        make_dataset_description(path=folder, name="bci-online visits", verbose="error")
    # Left to itself, MNE-BIDS numbers each run's own labels, so a code would differ between runs.
    codes = {str(name): event_code(name) for name in raw.annotations.description} or None
    write_raw_bids(
        raw, where, event_id=codes, format="BrainVision", allow_preload=True, verbose="error"
    )
    task = f"Imagery of {', '.join(header.classes)}; {header.origin} EEG."
    about = {
        "Manufacturer": "n/a",  # MNE-BIDS would name the maker of the file format
        "TaskDescription": f"{task} {item.run.rates.sentence()}" if item.run.rates else task,
        "SoftwareVersions": f"bci-online {__version__}",
    }
    update_sidecar_json(
        where.copy().update(suffix="eeg", extension=".json"), about, verbose="error"
    )


WRITERS: dict[str, Callable[[ExportedRun, Path], None]] = {
    "csv": write_csv,
    "edf": write_edf,
    "bids": write_bids,
}


def _evenly_spaced(item: ExportedRun, notes: bool) -> tuple[Recording, Floats, list[Event]]:
    """These formats know no time stamps, so each event moves to where its sample now is."""
    recording = read_recording(item.run.path)
    data, times = recording.read(0, recording.n_samples), recording.times(0, recording.n_samples)
    events = []
    for event in _events(item, recording, notes) + _fill_missing(data, recording):
        edges = np.array([0, event.duration_s]) + event.onset_s - 0.5 / recording.sfreq
        start, stop = np.searchsorted(times, edges).clip(0, len(times) - 1) / recording.sfreq
        events.append(Event(float(start), event.label, float(stop - start)))
    return recording, data, events


def _raw(item: ExportedRun) -> Any:
    import mne

    # A data set is made to be shared, and notes may name people.
    recording, data, events = _evenly_spaced(item, notes=False)
    info = mne.create_info(list(recording.channels), recording.sfreq, "eeg", verbose="error")
    data *= 1e-6
    raw = mne.io.RawArray(data.T, info, verbose="error")
    marks = mne.Annotations(
        [e.onset_s for e in events], [e.duration_s for e in events], [e.label for e in events]
    )
    return raw.set_annotations(marks, verbose="error")


def _events(item: ExportedRun, recording: Recording, notes: bool) -> list[Event]:
    log, times = item.log, recording.times(0, recording.n_samples)
    length = (item.run.header.interval or (0.0, 0.0))[1]
    events = [Event(cue.onset_s, cue.label, length) for cue in recording.events]
    events += [Event(trial.onset_s, "rejected") for trial in log.trials if not trial.decision]
    for start, stop in log.stimulation:
        modes = {sent.test_mode for sent in log.sent if start <= sent.time_s <= stop}
        name = "BAD_test_trigger" if modes == {True} else "BAD_stimulation"
        events.append(Event(start, name, stop - start))
    gaps = {*times[1:][np.diff(times) > GAP_S].tolist(), *recording.breaks}
    events += [Event(time, "BAD_gap") for time in sorted(gaps)]
    marks = {
        f"{item.run.header.origin} EEG": item.run.header.origin != "live",
        "test mode": log.test_mode,
        "excluded run": item.run.excluded,
    }
    events += [Event(0.0, mark) for mark, applies in marks.items() if applies]
    for note in item.notes if notes else ():
        events.append(Event(note.time_s or 0.0, f"{note.title.lower()}: {one_line(note.text)}"))
    return events


def _fill_missing(data: Floats, recording: Recording) -> list[Event]:
    """EDF has no NaN. Put each channel's median in its place, and mark where."""
    lost = ~(np.abs(data) < 9.9e6)  # nor does its header hold a wider range
    for column in np.flatnonzero(lost.any(axis=0)):
        known = data[~lost[:, column], column]
        data[lost[:, column], column] = np.median(known) if len(known) else 0.0
    passing = lost[:, ~lost.all(axis=0)].any(axis=1)  # a dead channel shows as a flat one
    edges = np.flatnonzero(np.diff(passing, prepend=False, append=False)).reshape(-1, 2)
    times = recording.times(0, len(data))
    return [Event(times[a], "BAD_missing", (b - a) / recording.sfreq) for a, b in edges]


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", one_line(text)).encode("ascii", "ignore").decode()
