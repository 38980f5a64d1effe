import itertools
import re
import signal
import subprocess
import sys
import uuid
from unittest.mock import Mock

import numpy as np
import pylsl
import pytest

from bci_online.cli import headless, main
from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.session.plan import Connection
from bci_online.sources.base import Source
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free import StreamDecoder, load_model
from tests.support.engine import CAP, PATIENCE, HandSource, Recorded, UdpReceiver
from tests.support.outlets import until

FAST = ["run", "--source", "simulator", "--headless", "--speed", "1000"]


@pytest.fixture
def spawn():
    children = []

    def spawn(*arguments):
        command = [sys.executable, "-m", "bci_online", "run", "--headless", *arguments]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        children.append(subprocess.Popen(command, text=True, **pipes))
        return children[-1]

    yield spawn
    for child in children:
        child.kill()
        child.communicate()


def inlet(name):
    opened = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, PATIENCE)[0])
    opened.open_stream(PATIENCE)
    return opened


def test_the_demo_says_that_it_is_simulated_and_keeps_its_recording(capsys, home):
    assert main(["demo", "--headless", "--trials", "3", "--speed", "1000"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Simulated EEG") and len(re.findall("^Trial ", out, re.M)) == 3
    (recording,) = home.rglob("*.xdf")
    assert str(recording) in out and len(Recorded(recording).cues) == 3


def test_a_pylsl_outlet_feeds_it_and_pylsl_inlets_read_decisions_and_cues(spawn):
    name = uuid.uuid4().hex
    info = pylsl.StreamInfo(name, "EEG", len(CAP), 250, "float32", name)
    info.set_channel_labels(list(CAP))
    # Faster than real time, so that no sample is skipped as stale, however slow this test is.
    notes = info.desc().append_child("bci_online")
    notes.append_child_value("origin", "simulated").append_child_value("speed", "10")
    outlet = pylsl.StreamOutlet(info)
    child = spawn("--source", f"lsl:{name}", "--protocol", "left-right", "--trials", "1")
    decisions, markers = inlet("bci-online-decisions"), inlet("bci-online-markers")
    assert decisions.info(PATIENCE).get_channel_labels() == ["left_hand", "right_hand"]
    data = SimulatedSubject(CAP, 250).samples(250 * 14).astype(np.float32)
    times = pylsl.local_clock() + np.arange(len(data)) / 250
    steps = StreamDecoder(load_model(), CAP, 250).push(data, times)
    expected = [step for step in steps if step.probabilities is not None]
    outlet.push_chunk(data, times.tolist())
    heard = [decisions.pull_sample(PATIENCE) for _ in expected]
    assert [stamp for _, stamp in heard] == [step.time for step in expected]
    np.testing.assert_allclose(
        [p for p, _ in heard], [s.probabilities for s in expected], atol=1e-5
    )

    def cue():  # a slow test may count as lost data, after which the baseline goes on
        nonlocal times
        times = times[-1] + np.arange(1, 26) / 250
        outlet.push_chunk(data[:25], times.tolist())
        return markers.pull_sample(0.05)[0]

    assert until(cue) in (["left_hand"], ["right_hand"]) and child.poll() is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize(
    ("stop", "protocol", "code"), [(signal.SIGINT, "graz", 130), (signal.SIGTERM, "free", 0)]
)
def test_a_signal_switches_off_and_closes_the_recording(spawn, home, stop, protocol, code):
    with UdpReceiver() as udp:
        arming = ["--arm", f"udp:{udp.address}", "--test-mode"]
        child = spawn("--source", "simulator", "--protocol", protocol, *arming)
        assert any("TEST MODE" in line for line in child.stdout)
        child.send_signal(stop)
        out, err = child.communicate(timeout=PATIENCE)
        until(lambda: udp.heard[-1:] == [("/bci/trigger", "off", "test")])
    (recording,) = home.rglob("*.xdf")
    assert child.returncode == code and "Traceback" not in err and str(recording) in out
    assert Recorded(recording).events("end")[0]["ending"] == "stopped"


def test_a_new_patient_s_side_and_protocol_are_remembered(capsys):
    visit = [*FAST, "--patient", "p7", "--trials", "1"]
    assert main([*visit, "--protocol", "stroke", "--side", "left"]) == 0
    assert main(visit) == 0
    assert re.findall(r"cued (\w+)", capsys.readouterr().out) == ["rest", "left_hand"] * 2
    assert len(list(find_patient("p7").folder.glob("*.xdf"))) == 2


def test_a_wrong_rate_is_told_once_however_its_measure_wavers(monkeypatch, capsys):
    rates = itertools.cycle((199, 200, 201))
    monkeypatch.setattr(Source, "fault", property(lambda _: f"It sends {next(rates)} Hz."))
    assert main(["run", "--source", "simulator", "--headless", "--duration", "2"]) == 0
    assert capsys.readouterr().err.count("It sends") == 1


def test_an_error_in_the_engine_s_thread_is_the_command_s_error(monkeypatch, capsys):
    monkeypatch.setattr(SimulatedSubject, "samples", lambda *_: 1 / 0)
    assert main(FAST) == 1
    assert capsys.readouterr().err == "bci-online: Unexpected ZeroDivisionError: division by zero\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--protocol", "gratz"], "graz"),
        (["--protocol", "free", "--classes", "left_hand,rihgt_hand"], "does not decode"),
        (["--protocol", "stroke"], "--side"),
        (["--model", "none-such"], "no model"),
        (["--protocol", "halt", "--model", "riemann"], "does not decode"),
        (["--channels", "O1,O2"], "C3"),
        (["--arm", "udp"], "simulated"),
        (["--arm", "radio"], "not an output"),
        (["--rig", "room 2"], "cannot name a rig"),
        (["--source", "lsl"], "--speed"),
        (["--source", "file:none.edf"], "none.edf"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_recording(capsys, home, arguments, words):
    assert main([*FAST, *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not list(home.rglob("*.xdf"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--trials", "3000000"], "at most 100,000"),
        (["--false-triggers", "0.1"], "percentage from 1 to 50"),
        (["--false-triggers", "5", "--no-effort-detector"], "not allowed"),
    ],
)
def test_a_number_past_its_limit_is_refused_at_once(capsys, arguments, words):
    with pytest.raises(SystemExit):
        main([*FAST, *arguments])
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_arming_prints_what_it_binds_and_the_result_gives_both_rates(capsys, home):
    with UdpReceiver() as udp:
        arming = ["--arm", f"udp:{udp.address}", "--test-mode", "--false-triggers", "5%"]
        stroke = ["--protocol", "stroke", "--side", "left", "--trials", "1", "--patient", "p7"]
        assert main([*FAST, *arming, *stroke]) == 0
    out, err = capsys.readouterr()
    bound = out[: out.index("Outputs are armed in TEST MODE")]
    for words in ("Patient: p7", "Side: left hand", "Limits: 5% of", "simulated", udp.address):
        assert words in bound
    assert re.search(r"Triggered on \d+% of efforts and \d+% of rests", out)
    assert "swapped" not in out + err
    (recording,) = home.rglob("*.xdf")
    assert Recorded(recording).events("detector")[0]["false_rate"] == 0.05


def test_a_person_who_does_nothing_seldom_meets_the_rule_unless_the_detector_is_off(capsys):
    idle = ["run", "--source", "simulator:idle", "--headless", "--speed", "1000", "--trials", "20"]
    met = []
    for flags in ([], ["--no-effort-detector"]):
        assert main([*idle, *flags]) == 0
        out, err = capsys.readouterr()
        met.append(int(re.search(r"efforts (\d+) of 20", out)[1]))
        assert ("detector is off" in err) == bool(flags)
    assert met[0] <= 6 and met[1] >= 1


def test_closed_eyes_cannot_be_armed_for_a_person_without_windows(monkeypatch, capsys, home):
    monkeypatch.setattr(Connection, "open", lambda _: HandSource())
    stroke = ["--protocol", "stroke", "--side", "left"]
    with UdpReceiver() as udp:
        live = ["run", "--source", "lsl", "--headless", "--arm", f"udp:{udp.address}"]
        assert main([*live, *stroke]) == 1
    assert "no sound" in capsys.readouterr().err and not udp.heard and not list(home.rglob("*.xdf"))


def test_a_side_against_the_record_needs_its_flag(capsys):
    save_patient(Patient("p7", "left", protocol="stroke"))
    other_side = [*FAST, "--patient", "p7", "--side", "right", "--duration", "1"]
    assert main(other_side) == 1 and "--confirm-side" in capsys.readouterr().err
    assert main([*other_side, "--confirm-side"]) == 0
    assert "trains the right hand" in capsys.readouterr().err


@pytest.mark.parametrize("key", ["", "x", "pause"])
def test_enter_or_any_unknown_line_disarms(key):
    engine = Mock()
    headless._run_command(engine, key, "")
    assert [call[0] for call in engine.method_calls] == ["disarm"]


def test_an_adverse_event_disarms_and_is_noted():
    engine = Mock()
    headless._run_command(engine, "a", "spasm")
    assert [call[0] for call in engine.method_calls] == ["disarm", "note"]
    engine.note.assert_called_with("spasm", adverse=True)


def test_a_replay_is_still_flattered_once_cues_have_taught_the_model(real_data, capsys):
    replay = ["--source", f"file:{real_data('eegmmidb/S007R04.edf')}", "--trials", "2"]
    replay += ["--events", "T1=left_hand,T2=right_hand", "--patient", "P1", "--adapt", "cues"]
    for _ in range(2):
        assert main([*FAST, *replay]) == 0
        said = capsys.readouterr().out
    assert "cues to visit 1" in said
    assert "flattered" in said


def test_a_replay_of_a_person_whom_the_model_knows_is_called_flattered(real_data, capsys, tmp_path):
    known = real_data("eegmmidb/S007R04.edf")
    (tmp_path / "S077R04.edf").write_bytes(known.read_bytes())
    for path in (known, tmp_path / "S077R04.edf"):
        replay = ["--source", f"file:{path}", "--events", "T1=left_hand,T2=right_hand"]
        assert main([*FAST, *replay, "--trials", "2"]) == 0
        assert ("flattered" in capsys.readouterr().out) == (path == known)
