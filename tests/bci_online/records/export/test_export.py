import csv
from dataclasses import replace

import mne
import numpy as np
import pytest
from mne_bids import find_matching_paths, read_raw_bids

from bci_online.records.export.formats import export
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store.patients import get_patient, save_patient
from bci_online.records.store.visit_store import visits_of
from bci_online.session.patient.visits import Visit
from calibration_free import InputError, read_recording
from tests.support.visits import CLOCK, HANDS, store_visit

ID = "=cmd|../Zoë"
NOTE = '@SUM(A1);"müde",\n疲れた'


@pytest.fixture
def stored():
    def extra(recorder):
        recorder.event(CLOCK + 9, "note", text=NOTE)
        recorder.stimulation(CLOCK + 5, True)
        recorder.stimulation(CLOCK + 7, False)

    visit = store_visit(ID, trials=4, origin="simulated", extra=extra)
    patient = save_patient(replace(get_patient(ID), notes="-2+3"))
    return [(patient, [visit])], read_recording(visit.runs[0].path)


def check(raw, recording, atol):
    assert tuple(raw.ch_names) == recording.channels
    data = recording.read(0, recording.n_samples)
    np.testing.assert_allclose(raw.get_data().T * 1e6, data, atol=atol)
    marks = [(round(a["onset"], 3), a["description"]) for a in raw.annotations]
    assert [m for m in marks if m[1] in HANDS] == [(e.onset_s, e.label) for e in recording.events]
    assert {(0, "simulated EEG"), (5, "BAD_stimulation")} <= set(marks)
    return marks


def test_edf_reads_back(stored, tmp_path):
    export(stored[0], "edf", tmp_path / "out")
    (path,) = (tmp_path / "out").iterdir()
    assert path.name.endswith("_visit-01_run-01_simulated.edf")
    assert path.read_bytes()[192:197] == b"EDF+C"
    marks = check(mne.io.read_raw_edf(path, verbose="error"), stored[1], 0.01)
    assert (9, f"note: {' '.join(NOTE.split())}") in marks


def test_bids_reads_back_and_holds_no_notes(stored, tmp_path):
    export(stored[0], "bids", tmp_path / "out")
    (path,) = find_matching_paths(tmp_path / "out", extensions=".vhdr")
    assert (path.session, path.task, path.run) == ("01", "graz", "01")
    check(read_raw_bids(path, verbose="error"), stored[1], 0.001)
    assert not [p for p in (tmp_path / "out").rglob("*.*") if b"SUM(A1)" in p.read_bytes()]


def test_csv_holds_trials_eeg_and_text_as_text(stored, tmp_path):
    def table(name):
        with (tmp_path / "out" / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    (tmp_path / "out").mkdir()
    export(stored[0], "csv", tmp_path / "out")
    assert [list(row.values()) for row in table("patients.csv")] == [[f"'{ID}", "", "'-2+3", ""]]
    assert table("notes.csv")[0]["note"] == f"'{NOTE}"
    assert [row["cue"] for row in table("trials.csv")] == [e.label for e in stored[1].events]
    assert table("visits.csv")[0]["origin"] == "simulated"
    (eeg,) = (tmp_path / "out").glob("*_eeg.csv")
    np.testing.assert_allclose(read_recording(eeg).read(0, 500), stored[1].read(0, 500), atol=1e-4)


@pytest.mark.parametrize("form", ["edf", "bids"])
def test_gaps_lost_samples_odd_names_and_rates_are_exported(form, tmp_path):
    data = np.random.default_rng(0).normal(-160_000, 10, (1500, 4))
    data[100:150, 0], data[:, 2], data[:, 3] = np.nan, np.nan, 0
    times = np.arange(1500) / 499.83 + 10 * (np.arange(1500) >= 500)
    channels = ("C3", "Électrode numéro deux", "Cz", "C4")
    with Visit("P1") as visit:
        recorder = visit.start_run(RunHeader(channels, 499.83, HANDS, "live", protocol="手"))
        recorder.eeg(data, times)
        recorder.cue(times[1000], "left_hand")
        visit.end_run(recorder, None)
    export([(visit.patient, visits_of(visit.patient))], form, tmp_path / "out")
    if form == "edf":
        raw = mne.io.read_raw_edf(next((tmp_path / "out").iterdir()), verbose="error")
    else:
        raw = read_raw_bids(
            *find_matching_paths(tmp_path / "out", extensions=".vhdr"), verbose="error"
        )
    samples = {a["description"]: round(a["onset"] * raw.info["sfreq"]) for a in raw.annotations}
    assert {"BAD_missing": 100, "BAD_gap": 500, "left_hand": 1000}.items() <= samples.items()
    np.testing.assert_allclose(raw.get_data()[1, :1500] * 1e6, data[:, 1], atol=0.05)


def test_a_failed_export_leaves_nothing_and_a_used_folder_is_refused(stored, tmp_path, home):
    with pytest.raises(InputError, match="already exists"):
        export(stored[0], "edf", home)
    stored[0][0][1][0].runs[0].path.unlink()
    with pytest.raises(InputError, match="missing"):
        export(stored[0], "tables", tmp_path / "out")
    assert list(tmp_path.iterdir()) == [home]
