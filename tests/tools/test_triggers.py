"""Trigger rates through the real rule and interlock."""

from dataclasses import replace

import numpy as np

from bci_online.session.protocol.definition import load_protocol
from calibration_free import StreamDecoder, load_model, read_recording
from calibration_free.evaluation.folds import through
from calibration_free.model.file import Model
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Event, Recording, Session
from tests.support.eeg import HANDS, simulated
from tools.measure.triggers.cueing import cued_every, joined_rests, rests_as_hands, white_noise
from tools.measure.triggers.replay import replay
from tools.pretrain.default_model import CAPS
from tools.testdata import local_data

MODEL, PROTOCOL, THREE = load_model(), load_protocol("left-right"), ("C3", "Cz", "C4")


def share_triggered(trials):
    return np.mean([trial.latency_s is not None for trial in trials])


def test_white_noise_seldom_triggers_and_less_often_at_a_stricter_setting():
    noise = cued_every(white_noise(0, 500, THREE), period_s=7, task_s=5, first_s=0)
    trials = replay(MODEL, noise, PROTOCOL, (0.02, 0.4))
    assert len(trials[0.1]) > 60 and not any(trial.effort for trial in trials[0.1])
    assert share_triggered(trials[0.02]) <= share_triggered(trials[0.1]) <= 0.12
    assert 0.12 < share_triggered(trials[0.4]) < 0.5


def test_people_with_no_task_seldom_trigger_but_often_without_the_detector(real_data):
    names = [f"S{n:03}R0{run}" for n in (1, 3, 15, 42) for run in (1, 2)]
    runs = [read_recording(real_data(f"labs/rest/{name}.edf")) for name in names]
    worn = [through(Session(r.name, "1", (replace(r, events=()),)), CAPS["Unicorn"]) for r in runs]

    def share(protocol):
        cued = (cued_every(session, period_s=8, task_s=5, first_s=5) for session in worn)
        return share_triggered([t for s in cued for t in replay(MODEL, s, protocol)[0.1]])

    assert share(PROTOCOL) <= 0.12
    assert share(replace(PROTOCOL, effort_detector=False)) > 0.3


def test_an_idle_trial_straight_after_a_real_movement_seldom_triggers(real_data):
    sessions = local_data.eegmmidb(real_data("eegmmidb").parent, local_data.EXECUTED)[:8]
    worn = [through(session, CAPS["C3 Cz C4"]) for session in sessions]
    trials = [t for s in worn for t in replay(MODEL, rests_as_hands(s, 1), PROTOCOL)[0.1]]
    idle = [trial for trial in trials if not trial.effort]
    assert len(idle) > 100 and share_triggered(idle) <= 0.12
    assert share_triggered([trial for trial in trials if trial.effort]) > 0.3


def test_a_patients_own_model_triggers_on_efforts_and_seldom_on_their_joined_rests():
    stroke, hand = load_protocol("stroke").for_side("right"), "right_hand"

    def visit(labels, seed):
        samples, cues = simulated(labels, THREE, seed=seed)
        events = [Event(onset, label, 4.0) for onset, label in cues]
        return Session("1", "1", (Recording.from_array(samples, THREE, 250, events),))

    stream = StreamDecoder(MODEL, THREE, 250, stroke.classes, "cues", windows=False)
    list(decode_run(stream, visit(("rest", hand) * 8, seed=2).runs[0]))
    own = Model("own", (stream.adapted_model().decoder(stroke.classes),))
    later, resting = visit(("rest", "rest", hand) * 4, seed=2), visit(("rest",) * 260, seed=2)
    idle = replay(own, cued_every(joined_rests(resting), 7, 6, 0, [hand]), stroke)[0.1]
    assert len(own.decoder().labels) == 16 and len(idle) > 100
    assert share_triggered(idle) <= 0.12
    assert share_triggered(replay(own, later, stroke)[0.1]) >= 0.75


def test_simulated_efforts_trigger_and_every_second_rest_is_an_idle_trial():
    samples, cues = simulated(
        ("rest", "rest", HANDS[0], "rest", "rest", HANDS[1]) * 2, THREE, seed=2
    )
    events = [Event(onset, label, 4.0) for onset, label in cues]
    session = Session("1", "1", (Recording.from_array(samples, THREE, 250, events),))
    trials = replay(MODEL, rests_as_hands(session, 1), PROTOCOL)[0.1]
    assert [trial.effort for trial in trials] == [False, True] * 4
    assert all(1.5 <= trial.latency_s <= 3 for trial in trials if trial.effort)
