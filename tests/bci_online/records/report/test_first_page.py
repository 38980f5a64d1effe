import subprocess
from datetime import date
from pathlib import Path

import pytest

from bci_online.records.report import facts
from bci_online.records.report.reports import course_report, visit_report
from bci_online.records.store.backup import restore
from bci_online.records.store.corrections import VisitPart, exclude
from bci_online.records.store.notes import add_note
from bci_online.records.store.patients import get_patient
from bci_online.records.store.scales import FUGL_MEYER, Scale, add_scale, add_score
from calibration_free import InputError
from tests.support.scripted import MODEL, scripted_visit
from tests.support.visits import pdf_text
from tools.measure.scripted_run import CLOCK, Script

QUESTIONS = ("How much therapy?", "follow the effort?", "Is control changing?", "clinical scores?")
PERFECT = {"accuracy": 1, "effort_rate": 1, "rest_rate": 0}


@pytest.fixture
def pages(tmp_path):
    def report(patient, visit=None):
        path = tmp_path / "report.pdf"
        visit_report(patient, visit, path, True) if visit else course_report(patient, path, True)
        pdf_text(path)  # skips without pdftotext
        done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
        found = [" ".join(page.split()) for page in done.stdout.decode().split("\f")[:-1]]
        assert all(question in found[0] for question in QUESTIONS)
        return found

    return report


@pytest.fixture
def no_maps(monkeypatch):
    monkeypatch.setattr(facts, "analyse", lambda visit: None)
    monkeypatch.setattr("bci_online.records.report.rhythms.of_course", lambda page, facts: None)


def test_a_visit_is_told_in_plain_words_and_models_are_on_the_last_page_only(pages):
    patient, visit = scripted_visit(Script(12, **PERFECT))
    add_score(patient, FUGL_MEYER, date(2025, 1, 1), 20)
    add_score(patient, FUGL_MEYER, date(2025, 2, 1), 27)
    *body, last = pages(patient, visit)
    for expected in (
        "This visit: 2 minutes, 6 efforts, 6 stimulated repetitions.",
        *("Affected (left) 6 6 9", "1 of 20 planned visits", "No adverse event was recorded"),
        *("Yes: it came mainly when the patient tried", "100% of efforts and 0% of rests"),
        *("Too early to say", "affected hand (left) against rest", "+7, better"),
    ):
        assert expected in body[0]
    rest = " ".join(body)
    assert all(words in rest for words in ("Scripted run", "C4, affected hemisphere"))
    for name in (MODEL, "my-stroke"):
        assert name in last
        assert name not in rest


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (Script(8, effort_rate=1, rest_rate=1), ("Not shown", "cannot be told apart")),
        (Script(4, **PERFECT, detector=None), ("Not known", "were not compared in run 1")),
        (
            Script(4, **PERFECT, outputs="test"),
            (
                "0 stimulated repetitions",
                "2 test triggers",
                "test mode",
                "No stimulation was given",
            ),
        ),
    ],
    ids=["sham", "first release", "test mode"],
)
def test_stimulation_that_proves_nothing_is_not_called_a_success(script, expected, pages, no_maps):
    first = pages(*scripted_visit(script))[0]
    assert all(words in first for words in expected)
    assert "Yes" not in first


def test_armed_visits_after_unarmed_ones_are_no_decline(pages, no_maps):
    for outputs, accuracy in [(None, 1)] * 3 + [("live", 0)] * 3:
        patient, _ = scripted_visit(Script(6, accuracy, outputs=outputs))
    first = pages(patient)[0]
    assert "No clear change over 3 visits" in first
    assert "outputs not armed. Above chance in 3 of 3 visits. Trend: no clear change" in first


def test_the_simulator_never_stands_in_for_excluded_live_visits(pages, no_maps):
    patient, live = scripted_visit(Script(2))
    exclude(patient, VisitPart(live), "loose cap")
    scripted_visit(Script(2), origin="simulated")
    assert "Not known: no visit has an accuracy" in pages(patient)[0]


def test_a_record_of_the_first_release_has_a_report(pages):
    restore(Path(__file__).parents[3] / "stored" / "v1" / "backup.zip")
    text = " ".join(pages(get_patient("SIM-1")))
    assert all(words in text for words in ("10 efforts", "31 on 2026-12-01", "Tired today"))


def test_every_caution_fits_on_the_first_page_with_the_answers(pages, no_maps):
    def against(recorder):
        recorder.event(CLOCK, "side_against_record", record="left", run="right")
        recorder.event(CLOCK, "swapped")

    patient, loose = scripted_visit(Script(4, **PERFECT))
    exclude(patient, VisitPart(loose), "loose <cap>")
    scripted_visit(Script(2), origin="simulated")
    scripted_visit(Script(4, detector=False, ending="failed"), extra=against)
    _, visit = scripted_visit(Script(4, outputs="test"), Script(4, outputs=None))
    add_note(visit, "Cramp in the fingers", "spasm")
    for number in range(5):
        add_score(patient, add_scale(Scale(f"Scale {number}", 0, 4)), date(2025, 1, 1), 1)
    first, *later = pages(patient)
    for expected in (
        *("3 of 20 planned visits", "Adverse events in visit 4: spasm (1)", "Scale 4"),
        *("right side was trained in visit 3, against the record", "swapped on the cap in visit 3"),
        *("detector was off in visit 3", "Ended by an error: visit 3", "test mode in visit 4"),
        *("Excluded from the results: 1 run (visit 1)", "simulated EEG are not counted (visit 2)"),
    ):
        assert expected in first
    for expected in (
        "Visit by visit",
        "Cramp in the fingers",
        "because: loose <cap>",
        "Changes to",
    ):
        assert expected in " ".join(later)


def test_an_excluded_visit_has_a_report_with_its_dose_and_no_result(pages, tmp_path):
    patient, visit = scripted_visit(Script(4, **PERFECT))
    exclude(patient, VisitPart(visit), "loose cap")
    first = pages(patient, visit)[0]
    assert all(words in first for words in ("Excluded", "2 stimulated repetitions"))
    assert not any(words in first for words in ("Accuracy", "Triggered"))
    with pytest.raises(InputError, match="already exists"):
        visit_report(patient, visit, tmp_path / "report.pdf")


def test_a_side_against_the_record_is_no_caution_once_the_record_is_right(pages, no_maps):
    patient, _ = scripted_visit(
        Script(2), extra=lambda r: r.event(CLOCK, "side_against_record", record="right", run="left")
    )
    assert patient.affected_side == "left"
    assert "against the record" not in " ".join(pages(patient))


def test_last_visits_of_another_kind_do_not_hide_the_trend_of_the_course(pages, no_maps):
    for _ in range(3):
        scripted_visit(Script(2))
    scripted_visit(Script(2, outputs=None))
    patient, _ = scripted_visit(Script(2), classes=("left_hand", "right_hand"))
    first = pages(patient)[0]
    assert "No clear change over 3 visits" in first
    assert "Not in the trend: visit 5" in first
