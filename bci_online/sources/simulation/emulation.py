"""The simulator in the guise of each headset, sending what that headset's program sends."""

import random
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bci_online.sources.base import Chunk, Marker
from bci_online.sources.layout import Header, StreamColumn
from bci_online.sources.lsl.serve import Server
from bci_online.sources.lsl.source import MarkerInlets
from bci_online.sources.lsl.streams import Network
from bci_online.sources.profiles import load_profile
from bci_online.sources.simulation.source import CHANNELS, SimulatedSource
from calibration_free.arrays import Floats
from calibration_free.classes import class_of
from calibration_free.errors import InputError

_TRIAL_S, _IMAGERY_S = 8.0, 5.0
_HUM_UV = 3.0
_LEVELS = {"Trigger": 65535, "Battery Level": 87, "Validation Indicator": 1, "Link Quality": 100}
_UNICORN_SIDE_STREAMS = {"ACC": 3, "GYR": 3, "CNT": 1, "BAT": 1, "VALID": 1}


@dataclass(frozen=True)
class HeadsetEmulation:
    """How a headset's stream departs from its profile's electrodes, rate and extra columns."""

    name: str
    kind: str = "EEG"
    labels: Literal["names", "upper case", "numbers", "none"] = "names"
    unit: str = ""
    sfreq: float | None = None
    extras: bool = True  # whether the profile's extra columns are switched on
    counter_in_last: bool = False
    marker_name: str | None = None  # a marker stream that is there even without cues
    microvolts_per_count: float | None = None
    offset_uv: float = 0.0  # of an amplifier with no high-pass filter
    burst: int = 1  # samples that share a time stamp
    split: bool = False
    halt_reference: bool = False


EMULATIONS = {
    "generic-lsl": HeadsetEmulation("Simulator", unit="microvolts", sfreq=250),
    "gusbamp-recoverix": HeadsetEmulation("g.USBamp", unit="uV", counter_in_last=True),
    "gusbamp-stroke": HeadsetEmulation(
        "g.USBamp-1",
        labels="numbers",
        unit="microvolts",
        extras=False,
        marker_name="g.USBamp-Markers",
    ),
    "gnautilus-recoverix": HeadsetEmulation("g.Nautilus", unit="uV", offset_uv=20_000),
    "gnautilus-stroke": HeadsetEmulation(
        "g.Nautilus", labels="numbers", unit="uV", offset_uv=20_000
    ),
    "unicorn": HeadsetEmulation("UN-0000.00.00", "Data", "none", offset_uv=200_000),
    "unicorn-split": HeadsetEmulation(
        "UN-0000.00.00", labels="none", offset_uv=200_000, split=True
    ),
    "neuroscan-acquire": HeadsetEmulation(
        "Neuroscan", labels="none", sfreq=500, microvolts_per_count=0.0298
    ),
    "neuroscan-curry": HeadsetEmulation("Amplifier", labels="upper case", sfreq=1000),
    "halt": HeadsetEmulation("EEG-1200", unit="microvolts", halt_reference=True),
    "openbci-cyton": HeadsetEmulation(
        "obci_eeg1", labels="none", extras=False, offset_uv=-160_000, burst=5
    ),
    "openbci-daisy": HeadsetEmulation(
        "obci_eeg1", labels="none", extras=False, offset_uv=-160_000, burst=5
    ),
}


class HeadsetEmulator:
    """Serves a simulated person, who follows its own `cues` or else a running protocol's."""

    def __init__(
        self,
        headset: str = "generic-lsl",
        name: str | None = None,
        speed: float = 1.0,
        seed: int = 0,
        cues: bool = False,
        idle: bool = False,
    ) -> None:
        if headset not in EMULATIONS:
            raise InputError(f"Cannot pose as '{headset}'. Choose one of: {', '.join(EMULATIONS)}.")
        pose, profile = EMULATIONS[headset], load_profile(headset)
        self._pose, self._mains_hz = pose, profile.mains_hz or 50.0
        self._electrodes = (profile.channels or CHANNELS)[: -1 if pose.counter_in_last else None]
        self._extras = profile.extra_columns if pose.extras else ()
        sfreq = pose.sfreq or profile.sfreq or 250.0
        self._source = SimulatedSource(self._electrodes, sfreq, speed, seed, idle)
        self._offsets = pose.offset_uv * np.linspace(1, 0.2, len(self._electrodes))
        self._open(name or pose.name, cues)
        self._cues = _OwnCues(seed) if cues else _ProtocolCues()
        self._imagery_ends, self._n_sent = 0.0, 0
        self._held = np.empty((0, len(self._electrodes))), np.empty(0)

    def _open(self, name: str, cues: bool) -> None:
        pose, info = self._pose, self._source.info
        header = Header("", name, self._columns(), info.sfreq, "simulated", pose.kind)
        header = replace(header, integers=pose.microvolts_per_count is not None)
        marker_name = pose.marker_name or (f"{name}-markers" if cues else None)
        eeg = replace(header, name=f"{name}_EEG") if pose.split else header
        self.server = Server(eeg, marker_name, info.speed, cues)
        self._side_streams = [
            self.server.outlet(
                replace(
                    header, name=f"{name}_{kind}", kind=kind, columns=(StreamColumn(),) * width
                ),
                {"origin": "simulated"},
            )
            for kind, width in (_UNICORN_SIDE_STREAMS.items() if pose.split else ())
        ]

    def _columns(self) -> tuple[StreamColumn, ...]:
        pose = self._pose
        labels = {
            "names": self._electrodes,
            "upper case": [name.upper() for name in self._electrodes],
            "numbers": [str(index + 1) for index in range(len(self._electrodes))],
            "none": [""] * len(self._electrodes),
        }[pose.labels]
        eeg = [StreamColumn(label, "", pose.unit, pose.microvolts_per_count) for label in labels]
        return (
            *eeg,
            *(StreamColumn("" if pose.labels == "none" else name) for name in self._extras),
        )

    @property
    def sent_s(self) -> float:
        return self._n_sent / self._source.info.sfreq

    def step(self) -> None:
        """Wait for the next few samples, and send them."""
        chunk = self._source.read(0.25)
        if not len(chunk.times):
            return
        newest = float(chunk.times[-1])
        cue = self._cues.next(newest)
        if cue:
            self._source.imagine(cue)
            self._imagery_ends = newest + _IMAGERY_S
        elif newest > self._imagery_ends:
            self._source.imagine(None)
        eeg, times = self._whole_bursts(chunk)
        markers = [Marker(newest, cue)] if cue and isinstance(self._cues, _OwnCues) else []
        self.server.send(self._raw(eeg), times, markers)
        for outlet in self._side_streams:
            outlet.push_chunk(np.ones((len(times), outlet.channel_count)), newest)
        self._n_sent += len(times)

    def _whole_bursts(self, chunk: Chunk) -> tuple[Floats, Floats]:
        data, times = np.vstack([self._held[0], chunk.data]), np.r_[self._held[1], chunk.times]
        burst = self._pose.burst
        n = len(times) - len(times) % burst
        self._held = data[n:], times[n:]
        return data[:n], times[burst - 1 : n : burst].repeat(burst)

    def _raw(self, eeg: Floats) -> Floats:
        pose, counter = self._pose, self._n_sent + np.arange(len(eeg))
        if pose.halt_reference:
            both = eeg[:, [self._electrodes.index("C3"), self._electrodes.index("C4")]]
            eeg = eeg - 0.55 * both.sum(axis=1, keepdims=True)
        hum = _HUM_UV * np.sin(2 * np.pi * self._mains_hz * counter / self._source.info.sfreq)
        eeg = eeg + hum[:, None] + self._offsets
        if pose.microvolts_per_count:
            eeg = np.round(eeg / pose.microvolts_per_count)
        levels = (np.full(len(eeg), _LEVELS.get(name, 0)) for name in self._extras)
        extras = (
            counter if n == "Counter" else x for n, x in zip(self._extras, levels, strict=True)
        )
        return np.column_stack([eeg, *extras])

    def close(self, linger: bool = False) -> None:
        self.server.close(linger)
        self._side_streams = []


class _OwnCues:
    """Left and right in shuffled pairs."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._pair: list[str] = []
        self._due: float | None = None

    def next(self, time: float) -> str | None:
        if self._due is None:
            self._due = time + _TRIAL_S
        if time < self._due:
            return None
        self._due += _TRIAL_S
        self._pair = self._pair or self._random.sample(["left_hand", "right_hand"], 2)
        return self._pair.pop()


class _ProtocolCues:
    """The cues that a run publishes, as a person would see them on the screen."""

    def __init__(self) -> None:
        self._network, self._inlets = Network(), MarkerInlets()
        self._look_at = 0.0

    def next(self, time: float) -> str | None:
        if time >= self._look_at:
            self._look_at = time + 0.5
            self._inlets.follow(self._network.own_output("bci-online-markers"))
        cues = [cue for marker in self._inlets.pull() if (cue := class_of(marker.label))]
        return cues[-1] if cues else None
