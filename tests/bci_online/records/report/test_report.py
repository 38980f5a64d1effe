from dataclasses import replace
from datetime import date

import pytest

from bci_online.records.report import analysis
from bci_online.records.report.reports import course_report, visit_report
from bci_online.records.store.patients import get_patient, save_patient
from bci_online.records.store.scales import FUGL_MEYER, add_score
from calibration_free import InputError, Trial
from tests.support.visits import CLOCK, pdf_text, store_visit

CAP = ("FC3", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CP4", "Pz")
TYPED = r"$\frac{1$ <b>bold</b> {0} 100% Привет γειά"


def test_a_visit_report_has_every_part_and_keeps_typed_text(tmp_path):
    def extra(recorder):
        recorder.event(CLOCK + 65, "note", text=f"{TYPED} 疲れた مرحبا " + "long" * 100)
        recorder.trial(Trial(CLOCK + 95, "left_hand", None, None, "skipped"))

    visit = store_visit("$P_1$", channels=CAP, origin="simulated", extra=extra)
    visit_report(get_patient("$P_1$"), visit, tmp_path / "visit.pdf")
    text = pdf_text(tmp_path / "visit.pdf")
    for expected in (
        f"Accuracy {visit.score.accuracy:.0%}",
        "chance (level 50%, limit 75%)",
        "13 trials done, 1 rejected",
        "skipped (1)",
        *("C3, left hemisphere", "C4, right hemisphere", "Scalp", "Laterality index"),
        *("Signal quality", "Is control changing?", "not a certified medical device"),
        *("SIMULATED EEG", "Patient $P_1$", f"Run 1, 1:05 {TYPED}", visit.models),
    ):
        assert expected in text
    assert text.count("long") > 90


def test_the_analysis_finds_the_opposite_hemisphere_and_is_kept(monkeypatch):
    visit = store_visit(channels=CAP, trials=20)
    first = analysis.analyse(visit)
    assert first.changes("left_hand")["C4"] < -15
    assert min(first.laterality("left_hand"), first.laterality("right_hand")) > 0.2
    monkeypatch.setattr(analysis, "scored_recording", None)
    assert analysis.analyse(visit).changes("left_hand") == first.changes("left_hand")


def test_a_course_report_marks_what_does_not_count_and_outlives_a_lost_file(tmp_path):
    store_visit(trials=8)
    store_visit(trials=8, origin="simulated")
    store_visit(trials=8).runs[0].path.unlink()
    store_visit(trials=0)
    patient = save_patient(replace(get_patient("P1"), notes="line\n" * 80 + TYPED))
    for month, points in ((1, 12), (2, 19)):
        add_score(patient, FUGL_MEYER, date(2025, month, 1), points)
    course_report(patient, tmp_path / "course.pdf")
    text = pdf_text(tmp_path / "course.pdf")
    for expected in (
        *("of 2 visits", "Not in the trend: visits 2, 4", "simulated EEG"),
        *("The EEG of visit 3 is left out", "2025-02-01: 19 points", "Visit 1: left hand", TYPED),
    ):
        assert expected in text
    with pytest.raises(InputError, match="already exists"):
        course_report(patient, tmp_path / "course.pdf")
