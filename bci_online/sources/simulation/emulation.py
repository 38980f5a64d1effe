"""The simulator in the guise of each headset, sending what that headset's program sends."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bci_online.sources.base import Chunk
from bci_online.sources.header import Header, StreamColumn
from bci_online.sources.lsl.outlets import signal_outlet
from bci_online.sources.lsl.serve import Server
from bci_online.sources.profiles import load_profile
from bci_online.sources.simulation.cued import CuedPerson
from bci_online.sources.simulation.neuroscan import SERVERS
from bci_online.sources.simulation.source import CHANNELS, SimulatedSource
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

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
    profile: str = ""  # if that is not the name of the emulation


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
    # g.NEEDaccess names its stream by the amplifier's serial number.
    "gneedaccess-usbamp": HeadsetEmulation(
        "UB-0000.00.00", labels="numbers", unit="uV", extras=False, profile="gusbamp-recoverix"
    ),
    "gneedaccess-nautilus": HeadsetEmulation(
        "NB-0000.00.00", labels="numbers", unit="uV", offset_uv=20_000, profile="gnautilus-stroke"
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
    """Serves a simulated person, who follows its own `cues` or else a running protocol's.

    Args:
        headset: a key of `EMULATIONS`.
        name: of the stream; by default as that headset names it.
        speed: seconds of EEG in one second.
        idle: the person does nothing, whatever the cue.
    Attributes:
        profile: the name of the profile that reads it.
    """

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
            known = ", ".join((*EMULATIONS, *SERVERS))
            raise InputError(f"Cannot imitate '{headset}'. Choose one of: {known}.")
        device = EMULATIONS[headset]
        self.profile = device.profile or headset
        profile = load_profile(self.profile)
        self._device, self._mains_hz = device, profile.mains_hz or 50.0
        self._electrodes = (profile.channels or CHANNELS)[: -1 if device.counter_in_last else None]
        self._extras = profile.extra_columns if device.extras else ()
        sfreq = device.sfreq or profile.sfreq or 250.0
        self._source = SimulatedSource(self._electrodes, sfreq, speed, seed, idle)
        self._offsets = device.offset_uv * np.linspace(1, 0.2, len(self._electrodes))
        self._open(name or device.name, cues)
        self.person = CuedPerson(self._source, cues, seed)
        self._n_sent = 0
        self._held = np.empty((0, len(self._electrodes))), np.empty(0)

    def _open(self, name: str, cues: bool) -> None:
        device, info = self._device, self._source.info
        header = Header("", name, self._columns(), info.sfreq, "simulated", device.kind)
        header = replace(header, integers=device.microvolts_per_count is not None)
        marker_name = device.marker_name or (f"{name}-markers" if cues else None)
        eeg = replace(header, name=f"{name}_EEG") if device.split else header
        self.server = Server(eeg, marker_name, info.speed, cues)
        self._side_streams = [
            signal_outlet(
                replace(
                    header, name=f"{name}_{kind}", kind=kind, columns=(StreamColumn(),) * width
                ),
                self.server.source_id,
                {"origin": "simulated"},
            )
            for kind, width in (_UNICORN_SIDE_STREAMS.items() if device.split else ())
        ]

    def _columns(self) -> tuple[StreamColumn, ...]:
        device = self._device
        labels = {
            "names": self._electrodes,
            "upper case": [name.upper() for name in self._electrodes],
            "numbers": [str(index + 1) for index in range(len(self._electrodes))],
            "none": [""] * len(self._electrodes),
        }[device.labels]
        eeg = [
            StreamColumn(label, "", device.unit, device.microvolts_per_count) for label in labels
        ]
        return (
            *eeg,
            *(StreamColumn("" if device.labels == "none" else name) for name in self._extras),
        )

    @property
    def sent_s(self) -> float:
        """Seconds of EEG sent so far."""
        return self._n_sent / self._source.info.sfreq

    def step(self) -> None:
        """Wait for the next few samples, and send them."""
        chunk = self.person.read()
        if not len(chunk.times):
            return
        eeg, times = self._whole_bursts(chunk)
        self.server.send(self._raw(eeg), times, chunk.markers)
        counter = self._n_sent + np.arange(len(times))
        for outlet in self._side_streams if len(times) > 1 else ():
            level = counter if outlet.name.endswith("_CNT") else np.ones(len(times))
            outlet.push_chunk(np.tile(level[:, None], outlet.n_channels), times)
        self._n_sent += len(times)

    def _whole_bursts(self, chunk: Chunk) -> tuple[Floats, Floats]:
        data, times = np.vstack([self._held[0], chunk.data]), np.r_[self._held[1], chunk.times]
        burst = self._device.burst
        n = len(times) - len(times) % burst
        self._held = data[n:], times[n:]
        return data[:n], times[burst - 1 : n : burst].repeat(burst)

    def _raw(self, eeg: Floats) -> Floats:
        device, counter = self._device, self._n_sent + np.arange(len(eeg))
        if device.halt_reference:
            both = eeg[:, [self._electrodes.index("C3"), self._electrodes.index("C4")]]
            eeg = eeg - 0.55 * both.sum(axis=1, keepdims=True)
        hum = _HUM_UV * np.sin(2 * np.pi * self._mains_hz * counter / self._source.info.sfreq)
        eeg = eeg + hum[:, None] + self._offsets
        if device.microvolts_per_count:
            eeg = np.round(eeg / device.microvolts_per_count)
        levels = (np.full(len(eeg), _LEVELS.get(name, 0)) for name in self._extras)
        extras = (
            counter if n == "Counter" else x for n, x in zip(self._extras, levels, strict=True)
        )
        return np.column_stack([eeg, *extras])

    def close(self, linger: bool = False) -> None:
        """Close the outlets. With `linger`, readers first get a moment to take what was sent."""
        self.server.close(linger)
        self._side_streams = []


class NeuroscanEmulator:
    """Serves a simulated person as `curry` or `acquire` does, on the loopback address only.

    Own cues are the trigger codes in `CODES`. The other arguments are `HeadsetEmulator`'s.
    """

    CODES = ("left_hand", "right_hand")  # 1 and 2
    _SFREQ = 500.0

    def __init__(
        self,
        program: str,
        port: int | None = None,
        speed: float = 1.0,
        seed: int = 0,
        cues: bool = False,
        idle: bool = False,
    ) -> None:
        self._person = CuedPerson(
            SimulatedSource(CHANNELS, self._SFREQ, speed, seed, idle), cues, seed
        )
        self.server = SERVERS[program]([name.upper() for name in CHANNELS], self._SFREQ, port)
        self.sent_s = 0.0

    def step(self) -> None:
        """Wait for the next few samples, and send them to whoever has asked."""
        chunk = self._person.read()
        if len(chunk.times):
            codes = np.zeros(len(chunk.times), np.int64)
            for marker in chunk.markers:
                codes[-1] = 1 + self.CODES.index(marker.label)
            self.server.send(chunk.data, codes)
            self.sent_s += len(chunk.times) / self._SFREQ

    def close(self, linger: bool = False) -> None:
        """Free the port. TCP delivers what was sent, so there is no need to `linger`."""
        self.server.close()
