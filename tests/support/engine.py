"""A source that a test plays by hand, and receivers for the outputs."""

import json
import socket
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pythonosc.osc_message import OscMessage

from bci_online.session.plan import Connection
from bci_online.session.protocol.definition import load_protocol
from bci_online.sources.base import Chunk, Marker, Source, SourceInfo, now
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.recordings.xdf_streams import read_streams

PATIENCE = 120
CAP = ("FC3", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CP4", "Pz")
SFREQ, SIZE = 128.0, 8


def quick(name="graz", **changes):
    return replace(load_protocol(name), **{"baseline_s": 4, "trials": 2, **changes})


class HandSource(Source):
    """At the default speed the engine waits for ever, so a slow test never looks like lost data."""

    fault = None

    def __init__(self, origin="live", speed=1e-6, channels=CAP, has_cues=False):
        self.info = SourceInfo("by hand", channels, SFREQ, origin, has_cues, speed=speed)
        self.time, self.sent, self.markers = now(), [], []
        self.error, self.ended, self.closed, self.spoil, self.size = None, False, False, None, SIZE
        self._person, self._due = SimulatedSubject(channels, SFREQ), 0
        self._turn = threading.Condition()
        self._drained = True
        self.news = {}  # further fields of the next chunk

    def allow(self, seconds):
        with self._turn:
            self._due, self._drained = round(seconds * SFREQ), False
            self._turn.notify_all()

    def play(self, seconds):
        """Return once the engine has dealt with so much EEG, and come back for more."""
        self.allow(seconds)
        with self._turn:
            assert self._turn.wait_for(lambda: self._drained or self.closed, PATIENCE)

    def play_until(self, condition):
        for _ in range(8000):
            if condition():
                return
            self.play(SIZE / SFREQ)
        raise AssertionError("it never happened")

    def mark(self, label, ahead=0.0, duration=0.0):
        self.markers.append(Marker(self.time + ahead, label, duration))

    def read(self, timeout):
        if self.error:
            raise self.error
        with self._turn:
            if self._due <= 0:
                self._drained = True
                self._turn.notify_all()
                if self.ended:
                    return None
                if not self._turn.wait_for(lambda: self._due > 0, min(timeout, 0.005)):
                    return self._nothing()
            self._due -= self.size
        data = self._person.samples(self.size)
        data = self.spoil(data) if self.spoil else data
        times = self.time + np.arange(1, self.size + 1) / SFREQ
        markers, self.markers, self.time = tuple(self.markers), [], times[-1]
        self.sent.append(data)
        news, self.news = self.news, {}
        return Chunk(data, times, markers, **news)

    def imagine(self, label):
        self._person.imagine(label)

    def close(self):
        with self._turn:
            self.closed = True
            self._turn.notify_all()


@dataclass(frozen=True)
class Given(Connection):
    source: Any = None

    def open(self):
        return self.source


def obeyed(engine):
    """Wait until the engine has taken every command so far."""
    done = threading.Event()
    engine._commands.append(done.set)
    assert done.wait(PATIENCE)


def result_of(engine):
    assert engine.wait_for(lambda state: state.result, PATIENCE)
    return engine.state.result


class Recorded:
    def __init__(self, path):
        streams = {s.name.removeprefix("bci-online-"): s for s in read_streams(path)}
        self.stamps, self.decision_stamps = streams["eeg"].stamps, streams["decisions"].stamps
        self.eeg = streams["eeg"].read(0, len(self.stamps))
        self.cues = list(zip(streams["markers"].stamps, streams["markers"].strings, strict=True))
        log = zip(streams["events"].stamps, streams["events"].strings, strict=True)
        self._events = [{"time": stamp, **json.loads(text)} for stamp, text in log]

    def events(self, kind):
        return [event for event in self._events if event["kind"] == kind]


class UdpReceiver:
    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.02)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.heard, self._open = [], True
        self._thread = threading.Thread(target=self._listen)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self._socket.close()

    def values(self, kind):
        return [value for address, value, _ in self.heard if address == f"/bci/{kind}"]

    def _listen(self):
        while self._open:
            try:
                message = OscMessage(self._socket.recv(1024))
            except TimeoutError:
                continue
            self.heard.append((message.address, *message.params))
