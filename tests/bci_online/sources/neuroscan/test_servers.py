"""Against loopback servers whose bytes are written out here, apart from the product's own."""

import socket
import struct
import threading
from contextlib import closing, suppress

import numpy as np
import pytest

from bci_online.cli import main
from bci_online.session.controller import Controller
from bci_online.session.plan import Connection
from bci_online.session.protocol.definition import load_protocol
from bci_online.sources.base import MappingNeeded
from bci_online.sources.connect import describe_source
from bci_online.sources.neuroscan import connection, receiver
from bci_online.sources.neuroscan.clock import SampleClock
from bci_online.sources.simulation.emulation import NeuroscanEmulator
from bci_online.sources.simulation.source import CHANNELS
from calibration_free.errors import InputError
from tests.support.outlets import collect, until

EEG = np.random.default_rng(0).normal(0, 10, (400, 3)).round(1)
COLUMNS = [("C4", 0, 0), ("CZ", 0, 0), ("C3", 0, 0), ("Pz", 1, -1), ("Trigger", 100, -1)]


def curry(code, request, body=b"", first=0, kind=b"DATA", size=None):
    size = len(body) if size is None else size
    return struct.pack(">4sHHIII", kind, code, request, first, size, 0) + body


def acquire(code, request, body=b"", kind=b"DATA"):
    return struct.pack(">4sHHI", kind, code, request, len(body)) + body


def curry_replies(columns=COLUMNS, rate=500, size=4, status=1, record=144):
    records = (
        struct.pack("<i80sii", 7, f"{label}\0junk".encode("utf-16-le"), kind, device).ljust(record)
        for label, kind, device in columns
    )
    return {
        (2, 6): curry(1, 5, kind=b"CTRL")
        + curry(1, 2, struct.pack("<6i", 24, len(columns), rate, size, 1, 1)),
        (2, 4): curry(1, 7, struct.pack("<i", status)),
        (2, 3): curry(1, 4, b"".join(records)),
    }


def acquire_replies(labels=("C4", "CZ", "C3"), size=2, width=3):
    edf = f"{'':252}{len(labels):<4}{''.join(label.ljust(16) for label in labels)}".encode()
    basics = acquire(1, 3, struct.pack("<6if", 28, width, 1, 20, 500, size, 0.1))
    return {(3, 5): basics} | ({(3, 1): acquire(1, 2, edf)} if labels else {})


def samples(start, stop, first=None, code_at=None):
    levels = np.where(np.arange(start, stop) == code_at, 65282, 65280)
    block = np.c_[EEG[start:stop], np.zeros(stop - start), levels]
    return curry(2, 1, block.astype("<f4").tobytes(), 1000 + start if first is None else first)


def counts(size, code_at=None):
    levels = np.where(np.arange(400) == code_at, 65281, 65280)
    blocks = np.c_[np.round(EEG * 10), levels].astype(int).astype(f"<i{size}").reshape(20, -1)
    return b"".join(acquire(2, size // 2, block.tobytes()) for block in blocks)


def event(code, sample):
    return curry(3, 3, struct.pack("<4i520x", code, 0, 1000 + sample, 0))


class Server:
    """Answers each request from `replies`, and notes it. `data` follows a request for data."""

    def __init__(self, kind, replies, data=b"", piece=10**6):
        self.replies, self.data, self.requests, self._piece = replies, data, [], piece
        self._size, self._start = (20, (2, 8)) if kind == "curry" else (12, (3, 3))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.spec, self.client, self._open = f"{kind}:{self.address}", None, True
        self._listener.settimeout(0.05)
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with self._listener:
            while self._open:
                with suppress(OSError), self._listener.accept()[0] as self.client:
                    self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    incoming = self.client.makefile("rb")
                    while len(header := incoming.read(self._size)) == self._size:
                        self.requests.append(request := struct.unpack(">HH", header[4:8]))
                        self.send(
                            self.data if request == self._start else self.replies.get(request, b"")
                        )

    def send(self, data):
        for start in range(0, len(data), self._piece):
            self.client.sendall(data[start : start + self._piece])

    def close(self):
        self._open = False


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(receiver, "RETRY_S", 0.05)
    servers = []
    yield lambda *args, **options: servers.append(Server(*args, **options)) or servers[-1]
    for server in servers:
        server.close()


def chunks_of(source, n_samples):
    chunks = []
    until(
        lambda: chunks.append(source.read(0.05)) or sum(len(c.times) for c in chunks) >= n_samples
    )
    return chunks


@pytest.mark.parametrize(("piece", "record"), [(7, 144), (10**6, 136), (333, 200)])
def test_curry_gives_labels_samples_cues_and_impedances(serve, connect, piece, record):
    ohms = curry(4, 1, struct.pack("<5f", 4000, 12_000, 80_000, 0, 0))
    data = event(2, 50) + ohms + samples(0, 100, code_at=50) + curry(9, 9, b"unknown")
    data += samples(100, 400, code_at=150) + event(2, 150) + event(1, 300)
    server = serve("curry", curry_replies(record=record), data, piece)
    source = connect(server.spec)
    eeg, times, markers = collect(source, 400, n_markers=3)
    assert (source.info.channels, source.info.origin) == (("C4", "Cz", "C3"), "live")
    np.testing.assert_allclose(eeg, EEG, atol=1e-5)
    np.testing.assert_allclose(np.diff(times), 0.002, rtol=0.01)
    found = sorted((round((m.time - times[0]) * 500), m.label, m.route.chosen) for m in markers)
    assert found == [(50, "2", True), (150, "2", True), (300, "1", True)]
    assert source.info.impedances_kohm == (4, 12, 80)
    source.close()
    until(lambda: (2, 9) in server.requests)
    assert server.requests == [(2, 6), (2, 4), (2, 3), (2, 8), (2, 9)]


@pytest.mark.parametrize(
    ("size", "labels"), [(2, ("C4", "CZ", "C3")), (4, ("C4", "CZ", "C3", "Event"))]
)
def test_acquire_gives_labels_microvolts_and_cues(serve, connect, size, labels):
    server = serve(
        "acquire", acquire_replies(labels, size), acquire(2, 1, kind=b"CTRL") + counts(size, 75), 11
    )
    source = connect(server.spec)
    eeg, times, (marker,) = collect(source, 400, n_markers=1)
    assert source.info.channels == ("C4", "Cz", "C3")
    np.testing.assert_allclose(eeg, EEG, atol=1e-5)
    assert (marker.time, marker.label) == (times[75], "1")
    source.close()
    until(lambda: (1, 2) in server.requests)
    assert server.requests == [(3, 5), (3, 1), (3, 3), (3, 4), (1, 2)]


def test_without_labels_no_cap_order_is_guessed(serve, connect):
    server = serve("acquire", acquire_replies((), width=64), acquire(2, 1, bytes(65 * 20 * 2)))
    with pytest.raises(MappingNeeded) as request:
        connect(server.spec)
    assert request.value.candidate.profile is None and (3, 3) not in server.requests
    info = connect(server.spec, profile="neuroscan-f11").info
    assert info.channels[25] == "T7" and "two orders" in info.warnings[0]


def test_jump_forward_is_lost_data_and_jump_back_a_restart(serve, connect):
    data = samples(0, 100) + samples(110, 200) + samples(200, 300, first=0)
    chunks = chunks_of(connect(serve("curry", curry_replies(), data).spec), 290)
    assert sum(chunk.lost for chunk in chunks) == 10
    (restart,) = [chunk for chunk in chunks if chunk.reconnected]
    assert restart.breaks == (0,)
    np.testing.assert_allclose(restart.data[0], EEG[200], atol=1e-5)


@pytest.mark.parametrize(
    "spoiler",
    [
        curry(2, 1, size=2**31),
        curry(2, 1, b"ragged"),
        curry(3, 3, b"short"),
        b"no header at all",
        curry(1, 2, kind=b"CTRL"),
        None,
    ],
    ids=["oversized", "ragged block", "ragged events", "noise", "stopped", "hung up"],
)
def test_bad_packet_or_stop_gives_no_sample_and_the_return_is_reported(serve, connect, spoiler):
    server = serve("curry", curry_replies(), samples(0, 100))
    source = connect(server.spec)
    collect(source, 100)
    server.data, server.replies = samples(100, 200), curry_replies(status=0)
    server.send(spoiler) if spoiler else server.client.shutdown(socket.SHUT_RDWR)
    until(lambda: server.requests.count((2, 4)) > 2)
    assert "not running" in source.fault and not len(source.read(0).times)
    server.replies = curry_replies()
    chunk = chunks_of(source, 100)[-1]
    assert "Curry" in chunk.reconnected
    np.testing.assert_allclose(chunk.data, EEG[100:200], atol=1e-5)


def test_amplifier_that_returns_with_other_channels_is_refused(serve, connect):
    server = serve("acquire", acquire_replies(), counts(2))
    source = connect(server.spec)
    collect(source, 400)
    server.replies = acquire_replies(("C3", "CZ", "C4"))
    server.send(acquire(2, 1, bytes(8)))  # a block of another length
    until(lambda: "other channels" in (source.fault or ""))
    assert server.requests.count((3, 3)) == 1 and not len(source.read(0).times)


def test_patients_next_visit_connects_to_the_same_server_with_the_same_cues(serve):
    server, events = serve("curry", curry_replies(), samples(0, 100)), {"1": "left_hand"}
    with closing(Controller(windows=False, cued_adapt="align")) as controller:
        controller.open_visit("P1")
        controller.choose(protocol=load_protocol("graz"))
        controller.connect(Connection(server.spec, events=events))
        controller.start(controller.stops)
        usual = controller.usual_connection()
    assert (usual.spec, usual.events) == (server.spec, events)
    server.data = samples(0, 100, code_at=20) + event(1, 60)
    with closing(usual.open()) as source:
        assert {marker.label for marker in collect(source, 100, n_markers=2)[2]} == {"1", "2"}


def test_a_pause_that_the_count_does_not_show_is_a_break_at_once(serve, connect, monkeypatch):
    monkeypatch.setattr(receiver, "_QUIET_S", 0.2)
    server = serve("acquire", acquire_replies(), counts(2))
    source = connect(server.spec)
    collect(source, 400)
    until(lambda: source._receiver._quiet_s > 0.3)
    server.send(counts(2))
    chunks = [chunk for chunk in chunks_of(source, 400) if len(chunk.times)]
    assert chunks[0].breaks == (0,) and not chunks[0].reconnected


def test_samples_after_a_silent_impedance_check_are_timed_afresh(serve, connect, monkeypatch):
    monkeypatch.setattr(receiver, "_QUIET_S", 0.2)
    server = serve("curry", curry_replies(), samples(0, 10) + curry(1, 3, kind=b"CTRL"))
    source = connect(server.spec)
    before = collect(source, 10)[1]
    until(lambda: source._receiver._quiet_s > 0.3)
    server.send(curry(1, 4, kind=b"CTRL") + samples(10, 20))
    chunk = chunks_of(source, 10)[-1]
    assert chunk.breaks == (0,) and chunk.times[0] - before[-1] > 0.2


def test_impedance_check_is_not_decoded(serve, connect):
    server = serve("curry", curry_replies(), curry(1, 3, kind=b"CTRL") + samples(0, 100))
    source = connect(server.spec)
    collect(source, 100)
    assert "impedances" in source.fault
    server.send(curry(1, 4, kind=b"CTRL"))
    until(lambda: "impedances" not in (source.fault or ""))


@pytest.mark.parametrize(
    ("replies", "data", "named"),
    [
        (curry_replies(), curry(2, 2, b"zipped"), "Use Compressed Format"),
        (curry_replies(size=2), b"", "16-bit"),
        (curry_replies(rate=-1), b"", "amplifier is not running"),
        (curry_replies(status=0), b"", "amplifier is not running"),
        (curry_replies(rate=2**30), b"", "not Curry's server"),
        (curry_replies(record=0) | {(2, 3): curry(1, 4, bytes(50))}, b"", "5 channels in 50 bytes"),
        ({(2, 6): b"HTTP/1.1 400 Bad Request"}, b"", "not Curry's server.*Check the port"),
    ],
)
def test_unusable_server_is_named_with_the_remedy(serve, connect, replies, data, named):
    def use():
        collect(connect(serve("curry", replies, data).spec), 1)

    with pytest.raises(InputError, match=named):
        use()


def test_acquire_never_gets_a_request_of_currys_that_it_would_obey(serve, connect, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_S", 0.5)
    server = serve("acquire", acquire_replies())
    with pytest.raises(InputError, match=f"connect to acquire:{server.address}"):
        connect(f"curry:{server.address}")
    assert until(lambda: server.requests) == [(2, 6)]


def test_closed_port_and_bad_addresses_are_named(connect):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"Nothing answers.*NetStreaming.*4455"):
            connect(f"curry:127.0.0.1:{unheard.getsockname()[1]}")
    for address in ("127.0.0.1:0", "127.0.0.1:70000", "127.0.0.1:port", "two words"):
        with pytest.raises(InputError, match="not a computer and port"):
            connect(f"acquire:{address}")
    dialect = connection.DIALECTS["acquire"]
    assert connection.parse_address(dialect, "[::1]") == ("::1", 4000)


@pytest.mark.parametrize(("drift", "pause_s"), [(0, 0), (3e-4, 0), (-3e-4, 0), (0, 1.5)])
def test_late_blocks_keep_their_place_and_drift_and_pauses_are_followed(drift, pause_s):
    clock, rng = SampleClock(500), np.random.default_rng(0)
    taken = np.arange(1, 15_001) * 0.04 * (1 + drift) + pause_s * (np.arange(15_000) > 9000)
    delays = rng.exponential(0.005, len(taken)) + 1.5 * (np.arange(len(taken)) == 5000)
    arrivals = np.maximum.accumulate(taken + delays)
    times = np.array([clock.stamp(20 * n, 20, arrival) for n, arrival in enumerate(arrivals)])
    assert (np.abs(np.diff(times.ravel()) - 0.002) > 1e-5).sum() == bool(pause_s)
    assert np.abs(times[:, -1] - taken)[np.r_[500:9000, 10_000:15_000]].max() < 0.02


@pytest.mark.parametrize("kind", ["curry", "acquire"])
def test_simulators_servers_say_that_they_are_simulated_and_pass_the_doctor(kind, capsys):
    emulator, done = NeuroscanEmulator(kind, port=0, speed=10, cues=True), threading.Event()

    def send():
        while not done.is_set():
            emulator.step()

    (sender := threading.Thread(target=send)).start()
    try:
        spec = emulator.server.spec
        assert describe_source(spec).origin == "simulated"
        events = "1=left_hand,2=right_hand"
        assert main(["doctor", "--source", spec, "--duration", "34", "--events", events]) == 0
    finally:
        done.set()
        sender.join()
        emulator.close()
    report = capsys.readouterr().out
    assert "SIMULATED" in report and f"{len(CHANNELS)} of {len(CHANNELS)} good" in report
    assert "left_hand" in report and "right_hand" in report and "twice" not in report
    assert ("Impedances" in report) == (kind == "curry")
