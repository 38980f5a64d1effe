"""The reference receiver, the wiring check that reaches it, and the routes' own safeguards."""

import math
import os
import socket
import threading
from contextlib import closing
from unittest.mock import Mock

import pylsl
import pytest
import serial

from bci_online.cli import main
from bci_online.outputs import gate, rig
from bci_online.outputs.gate import Gate
from bci_online.outputs.interlock import Evidence, Limits
from bci_online.outputs.receiver import Receiver, listen
from bci_online.outputs.settings import OutputSettings
from bci_online.outputs.sinks import SerialSink
from bci_online.outputs.streams import Streams
from calibration_free.errors import InputError
from tests.support.engine import PATIENCE, UdpReceiver
from tests.support.outlets import until

ON = "trigger left_hand live"


@pytest.fixture
def short_check(monkeypatch):
    monkeypatch.setattr(gate, "CHECK_LEAD_S", 0.0)
    monkeypatch.setattr(gate, "CHECK_S", 0.3)


def free_address():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{udp.getsockname()[1]}"


@pytest.mark.parametrize(
    ("messages", "on"),
    [
        ([ON], True),
        (["trigger left_hand check"], True),
        (["trigger left_hand test"], False),
        (["heartbeat left_hand live", "command left live", "trigger", "x y live"], False),
        ([ON, "trigger off live"], False),
        ([ON, "heartbeat off test"], False),
        ([ON, "heartbeat right_hand live"], False),
        ([ON, None, None], True),
        ([ON, None, "noise", None], False),
        ([ON, None, None, None, "heartbeat left_hand live"], False),
        ([ON, *["heartbeat left_hand live"] * 100], True),
        ([ON, *["heartbeat left_hand live"] * 130], False),
    ],
)
def test_it_follows_the_documented_rules(messages, on):
    receiver = Receiver()
    for index, message in enumerate(messages):
        receiver.push(0.08 * index, message)
    assert bool(receiver.on) == on


def hears(messages, wanted):
    return lambda: any(next(messages) == wanted for _ in range(20))


def test_it_hears_udp():
    route = OutputSettings(udp=free_address())
    with closing(listen(route)) as messages, closing(Gate()) as sender:
        next(messages)
        sender.arm(route, "live")
        until(hears(messages, "heartbeat off live"))


def test_it_hears_its_own_rig_over_lsl_from_one_arming_to_the_next(monkeypatch):
    monkeypatch.setattr(rig, "SEARCH_S", 0.05)
    route = OutputSettings(lsl=True, rig="room-1")
    with closing(listen(route)) as messages, closing(Gate()) as sender:
        sender.arm(route, "live")
        until(hears(messages, "heartbeat off live"))
        sender.arm(OutputSettings(lsl=True, rig="room-1", test_mode=True), "live")
        until(hears(messages, "heartbeat off test"))


def test_it_hears_a_serial_port_in_pieces():
    master, slave = pytest.importorskip("pty").openpty()
    with closing(listen(OutputSettings(serial=os.ttyname(slave)))) as messages:
        next(messages)
        os.write(master, b"\xff\ntrigger left")
        next(messages)
        os.write(master, b"_hand live\n")
        until(hears(messages, ON))
    for end in (master, slave):
        os.close(end)


def test_the_two_commands_prove_the_wiring_once_that_is_confirmed(short_check, capsys):
    route = f"udp:{free_address()}"
    assert main(["wiring", route, "--side", "left"]) == 1
    assert "--yes" in capsys.readouterr().err
    printed = []

    def shown(words):
        printed.append(capsys.readouterr().out)
        return words in "".join(printed)

    receiver = threading.Thread(target=main, args=(["receiver", route, "--duration", "4"],))
    receiver.start()
    until(lambda: shown("Listening"))
    assert main(["wiring", route, "--side", "left", "--yes"]) == 0
    receiver.join()
    assert shown("ON left_hand (wiring check)") and shown("OFF after")


@pytest.mark.parametrize("called_off", [False, True])
def test_no_decision_gets_through_a_wiring_check_and_the_stop_key_calls_it_off(
    monkeypatch, called_off
):
    monkeypatch.setattr(gate, "CHECK_LEAD_S", PATIENCE if called_off else 0.3)
    monkeypatch.setattr(gate, "CHECK_S", 0.2)
    with UdpReceiver() as udp, closing(Gate()) as sender:
        wiring = OutputSettings(udp=udp.address)
        check = threading.Thread(target=sender.check_wiring, args=(wiring, "left_hand"))
        check.start()

        def decide():
            now = gate.perf_counter()
            sender.update(now, Evidence(now, "right_hand", True), Limits(0, 1, 1, 0))
            sender.command("right")
            if called_off and udp.values("heartbeat"):
                sender.disarm()
            return not check.is_alive()

        until(decide)
        until(lambda: udp.values("trigger")[-1:] == ["off"])
    assert set(udp.values("trigger")) == {"off"} | (set() if called_off else {"left_hand"})
    assert {mode for *_, mode in udp.heard} == {"check"} and not udp.values("command")
    assert not sender.state.armed


@pytest.mark.parametrize("stream", [rig.OUTPUTS, rig.DECISIONS])
def test_lsl_is_not_armed_while_another_rig_has_the_name(monkeypatch, stream):
    other = pylsl.StreamOutlet(pylsl.StreamInfo(f"{stream}-ward", "Control", 1, 0, "string", "x"))
    with closing(Gate()) as sender, closing(Streams(("a", "b"), "live", True, "ward-2")):
        monkeypatch.setattr(rig, "SEARCH_S", PATIENCE)
        with pytest.raises(InputError, match="Another rig"):
            sender.arm(OutputSettings(lsl=True, rig="ward"), "live")
        assert not sender.state.armed
        monkeypatch.setattr(rig, "SEARCH_S", 0.3)
        assert pylsl.resolve_byprop("name", "bci-online-markers-ward-2", 1, PATIENCE)
        sender.arm(OutputSettings(lsl=True, rig="ward-2"), "live")  # our own streams are no rival
        assert sender.state.armed
    del other


@pytest.mark.parametrize("searches", [1, 2], ids=["there first", "arming at the same moment"])
def test_a_rival_is_looked_for_before_and_after_publishing(monkeypatch, searches):
    rival, steps = pylsl.StreamInfo(rig.OUTPUTS, "Control", 1, 0, "string", "x"), []

    def search(query, *_):
        assert all(name in query for name in (rig.OUTPUTS, rig.DECISIONS, rig.MARKERS))
        steps.append("search")
        return [rival] * (steps.count("search") == searches)

    monkeypatch.setattr(pylsl, "resolve_bypred", search)
    monkeypatch.setattr(pylsl, "StreamOutlet", lambda _: steps.append("publish") or Mock())
    with closing(Gate()) as sender, pytest.raises(InputError, match="Another rig"):
        sender.arm(OutputSettings(lsl=True), "live")
    assert steps == ["search", "publish", "search"][: 2 * searches - 1]


def test_a_rig_s_name_ends_its_streams_names():
    names = [rig.stream_name(rig.OUTPUTS, name) for name in ("", "room-2")]
    assert names == ["bci-online-outputs", "bci-online-outputs-room-2"]


def test_a_wiring_check_that_a_trigger_s_rest_holds_back_says_so(short_check):
    with closing(Gate(lambda *_: [])) as sender:
        sender._interlock._rest_ends = math.inf
        with pytest.raises(InputError, match="Nothing was sent"):
            sender.check_wiring(OutputSettings(), "left_hand")
        assert not sender.state.armed


def test_a_rig_s_name_is_plain():
    with pytest.raises(InputError, match="cannot name a rig"):
        OutputSettings(rig="Anna's room")


def test_dtr_and_rts_are_low_before_the_port_opens(monkeypatch):
    lines = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: lines.append((port.dtr, port.rts)))
    SerialSink("COM3", 115200)
    assert lines == [(False, False)]
