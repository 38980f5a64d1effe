"""Files as version 1 of each format wrote them, from simulated EEG. Never write them again."""

import json
from datetime import date
from pathlib import Path

import pytest

from bci_online.records.recording.run_log import read_log
from bci_online.records.store.backup import restore
from bci_online.records.store.model_store import model_history
from bci_online.records.store.patients import fugl_meyer_scores, get_patient
from bci_online.records.store.visit_store import visits_of
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.self_paced.menu import load_menu
from bci_online.sources.profiles import load_profile
from calibration_free import load_model, read_recording
from calibration_free.offline import decode_session

FILES = Path(__file__).parent / "v1"
DECIDED = json.loads((FILES / "p_left_hand.json").read_text())
CHANNELS = ("C3", "Cz", "C4", "Pz", "Fz")


@pytest.fixture
def patient():
    restore(FILES / "backup.zip")
    return get_patient("SIM-1")


def test_the_record_and_its_recording_open_whole(patient):
    assert (patient.affected_side, patient.notes) == ("left", "Simulated. Naïve to BCI.")
    assert [(s.day, s.points) for s in fugl_meyer_scores(patient)] == [(date(2026, 12, 1), 31)]
    (visit,) = visits_of(patient)
    assert (visit.status, visit.origin, visit.score.decided) == ("complete", "simulated", 10)
    recording, log = read_recording(visit.runs[0].path), read_log(visit.runs[0].path)
    assert (recording.channels, recording.n_samples) == (CHANNELS, 6856)
    assert [e.label for e in recording.events] == [t.decision for t in log.trials]
    assert [text for _, text in log.notes] == ["Tired today"]


def test_the_profile_protocol_and_menu_open_whole(patient):
    profile, protocol = load_profile(patient.profile), load_protocol(patient.protocol)
    assert (profile.channels, profile.mains_hz) == (CHANNELS, 60)
    assert (protocol.trials, protocol.gap_max_s, protocol.words("left_hand")) == (5, 0.5, "Gauche")
    menu = load_menu("drinks")
    assert (menu.back, menu.items()[2].children[0].label) == ("Zurück", "Wasser")


@pytest.mark.parametrize("name", DECIDED)
def test_a_stored_model_decides_as_it_did(patient, name):
    path = model_history(patient)[0].path(patient) if name == "own" else FILES / f"{name}.npz"
    recording = read_recording(visits_of(patient)[0].runs[0].path)
    trials = [trial for _, trial in decode_session(load_model(path), [recording])]
    assert [t.probabilities[0] for t in trials] == pytest.approx(DECIDED[name], abs=0.02)
