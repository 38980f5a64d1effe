import os
import select
import threading
import time
from contextlib import closing
from unittest.mock import Mock

import pylsl
import pytest

from bci_online.outputs.gate import Gate
from bci_online.outputs.interlock import Evidence, Limits
from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings, load_outputs, save_outputs
from calibration_free.errors import InputError
from tests.support.engine import PATIENCE, UdpReceiver
from tests.support.outlets import until

LIMITS = Limits(hold_s=0.1, min_on_s=0.1, max_on_s=10, rest_s=0)


@pytest.fixture
def gate():
    with closing(Gate()) as gate:
        yield gate


@pytest.fixture
def port():
    pty = pytest.importorskip("pty")
    master, slave = pty.openpty()
    yield master, os.ttyname(slave)
    os.close(slave)


def imagine_until(gate, condition):
    def step():
        now = time.perf_counter()
        gate.update(now, Evidence(now, "left_hand", True), LIMITS)
        return condition()

    until(step)


def test_all_three_routes_carry_the_same_messages(gate, port):
    master, name = port
    lines, samples = bytearray(), []

    def heard(text):
        while select.select([master], [], [], 0)[0]:
            lines.extend(os.read(master, 4096))
        samples.extend(sample for (sample,) in inlet.pull_chunk()[0])
        kind, *words = text.split()
        return (
            f"{text}\n".encode() in lines
            and text in samples
            and ((f"/bci/{kind}", *words) in udp.heard)
        )

    with UdpReceiver() as udp:
        gate.arm(OutputSettings(lsl=True, udp=udp.address, serial=name), "live")
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bci-online-outputs", 1, 60)[0])
        until(lambda: heard("heartbeat off live"))
        imagine_until(gate, lambda: heard("trigger left_hand live"))
        imagine_until(gate, lambda: heard("heartbeat left_hand live"))
        until(lambda: heard("trigger off live"))  # nothing but the watchdog is at work now
        gate.command("right")
        until(lambda: heard("command right live"))
        gate.close()
    os.close(master)


def test_the_last_word_is_off_and_then_the_heartbeat_stops(gate):
    with UdpReceiver() as udp:
        gate.arm(OutputSettings(udp=udp.address), "live")
        imagine_until(gate, lambda: "left_hand" in udp.values("trigger"))
        gate.disarm()
        assert not gate.state.armed and not gate.state.on
        gate.command("left")
        gate.close()
        until(lambda: udp.heard[-3:] == [("/bci/trigger", "off", "live")] * 3)
    assert not udp.values("command")
    assert "outputs" not in [thread.name for thread in threading.enumerate()]


def test_test_mode_marks_every_message_and_alone_allows_a_pulse(gate):
    with UdpReceiver() as udp:
        with pytest.raises(InputError, match="simulated"):
            gate.arm(OutputSettings(udp=udp.address), "simulated")
        gate.arm(OutputSettings(udp=udp.address, test_mode=True), "simulated")
        gate.pulse("right_hand")
        until(lambda: udp.values("trigger") == ["right_hand", "off"])
        assert {mode for *_, mode in udp.heard} == {"test"}
        gate.arm(OutputSettings(udp=udp.address), "live")
        with pytest.raises(InputError, match="test mode"):
            gate.pulse("right_hand")
        gate.close()


def test_an_unplugged_port_disarms_the_other_routes(gate, port):
    master, name = port
    with UdpReceiver() as udp:
        gate.arm(OutputSettings(udp=udp.address, serial=name), "live")
        imagine_until(gate, lambda: "left_hand" in udp.values("trigger"))
        os.close(master)
        imagine_until(gate, lambda: gate.state.error)
        gate.close()
        until(lambda: udp.heard[-1] == ("/bci/trigger", "off", "live"))
    assert not gate.state.armed and name in gate.state.error


def test_a_route_that_fails_disarms_and_the_others_are_told():
    good, dead = Mock(), Mock(**{"send.side_effect": OSError("unplugged")})
    with closing(Gate(lambda *_: [dead, good])) as gate:
        gate.arm(OutputSettings(), "live")
        until(lambda: gate.state.error)
        assert not gate.state.armed
    assert [call.args for call in good.send.mock_calls[-3:]] == [("trigger", "off", "live")] * 3


def test_the_stop_key_wins_over_an_arming_that_is_still_opening_ports():
    opening, go_on = threading.Event(), threading.Event()
    gate = Gate(lambda *_: opening.set() or (go_on.wait(PATIENCE) and []))
    arming = threading.Thread(target=gate.arm, args=(OutputSettings(), "live"))
    arming.start()
    assert opening.wait(PATIENCE)
    gate.disarm()
    go_on.set()
    arming.join()
    assert not gate.state.armed
    gate.close()


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        ({}, "no output"),
        ({"udp": "127.0.0.1:99999"}, "not a UDP address"),
        ({"udp": "127.0.0.1"}, "not a UDP address"),
        ({"serial": "no-such-port"}, "Cannot open the serial port"),
        ({"serial": "no-such-port", "baud": 300}, "too slow"),
    ],
)
def test_bad_wiring_is_named_and_leaves_it_off(gate, wiring, words):
    with pytest.raises(InputError, match=words):
        gate.arm(OutputSettings(**wiring), "live")
    assert not gate.state.armed


def test_wiring_is_remembered_but_test_mode_is_not(home):
    assert load_outputs() == OutputSettings()
    assert DEFAULT_UDP.startswith("127.0.0.1:")
    save_outputs(OutputSettings(lsl=True, serial="COM3", test_mode=True))
    assert load_outputs() == OutputSettings(lsl=True, serial="COM3")
    (home / "outputs.toml").write_text("version = 3")
    with pytest.raises(InputError, match="newer"):
        load_outputs()
