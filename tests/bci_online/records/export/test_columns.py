import csv

import mne
import pytest

from bci_online.records.export.eeg import EVENT_CODES, event_code
from bci_online.records.export.formats import export
from bci_online.records.store.corrections import VisitPart, exclude
from bci_online.records.store.notes import add_note, notes_of, remove_note
from bci_online.records.store.visit_store import visits_of
from tests.support.scripted import scripted_visit
from tools.measure.scripted_run import CLOCK, Script

PERFECT = {"accuracy": 1, "effort_rate": 1, "rest_rate": 0}
RELEASED = {
    "patients": "patient affected_side notes",
    "fugl_meyer": "patient date points",
    "visits": "patient visit started status origin classes model armed scored rejected accuracy "
    "chance_level chance_limit",
    "trials": "patient visit run origin protocol model onset_s cue decision reason "
    "p_left_hand p_rest",
    "notes": "patient visit run time_s note",
}


@pytest.fixture
def exported(tmp_path):
    """One visit: a stimulated run, one in test mode, and an excluded one with the detector off."""
    scripts = [
        Script(4, **PERFECT, **how) for how in ({}, {"outputs": "test"}, {"detector": False})
    ]
    patient, visit = scripted_visit(*scripts, extra=lambda r: r.event(CLOCK, "note", text="oops"))
    exclude(patient, VisitPart(visit, visit.runs[2]), "=loose cap")
    for note in notes_of(patient):
        remove_note(patient, note)
    add_note(visit, "+ sore", "skin")

    def folder(form):
        export([(patient, visits_of(patient))], form, tmp_path / form)
        return tmp_path / form

    return folder


def read(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = csv.DictReader(file, delimiter=delimiter)
        return table.fieldnames, list(table)


def test_released_columns_stay_in_place_and_new_ones_follow(exported):
    tables = {path.stem: read(path) for path in exported("tables").iterdir()}
    for name, columns in RELEASED.items():
        assert tables[name][0][: len(columns.split())] == columns.split()
    assert all(None not in (*row, *row.values()) for _, rows in tables.values() for row in rows)
    (visit,), runs = tables["visits"][1], tables["runs"][1]
    expected = {"scored": 8, "test_mode": 1, "detector_off": 1, "excluded": 0, "therapy_s": 120}
    expected |= {"effort_trials": 4, "effort_rate": 1, "effort_rate_low": 0.3976, "told_apart": 1}
    expected |= {"left_efforts": 6, "repetitions": 4, "stimulated_s": 6, "test_triggers": 2}
    assert {key: float(visit[key]) for key in expected} == expected
    assert visit["trigger_rates"].startswith("Triggered on 100% of efforts and 0% of rests")
    assert [run["excluded_reason"] for run in runs] == ["", "", "'=loose cap"]
    assert [row["excluded"] for row in tables["trials"][1]] == ["0"] * 8 + ["1"] * 4
    assert [row["test_mode"] for row in tables["triggers"][1]] == list("001100")
    assert [(row["note"], row["kind"]) for row in tables["notes"][1]] == [("'+ sore", "skin")]
    assert "loose cap" in tables["corrections"][1][0]["change"]


def test_edf_tells_test_mode_and_exclusion_and_leaves_out_a_removed_note(exported):
    paths = sorted(exported("edf").iterdir())
    marks = [set(mne.read_annotations(path).description) - {"left_hand", "rest"} for path in paths]
    assert marks == [
        {"BAD_stimulation"},
        {"BAD_test_trigger", "test mode"},
        {"BAD_stimulation", "excluded run"},
    ]
    assert paths[2].name.endswith("_excluded.edf")


def test_a_label_has_one_bids_code_in_every_run(tmp_path):
    scripted_visit(Script(2, **PERFECT), classes=("left_hand", "right_hand"))
    patient, _ = scripted_visit(Script(2, outputs=None), classes=("right_hand", "whistling"))
    export([(patient, visits_of(patient))], "bids", tmp_path / "out")
    rows = [row for path in (tmp_path / "out").rglob("*_events.tsv") for row in read(path, "\t")[1]]
    assert {(row["trial_type"], int(row["value"])) for row in rows} == {
        *(("left_hand", 1), ("right_hand", 2), ("BAD_stimulation", 60)),
        ("whistling", event_code("whistling")),
    }
    assert len(set(EVENT_CODES.values())) == len(EVENT_CODES)
