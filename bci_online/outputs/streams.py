"""The LSL streams that every run publishes. They inform; nothing on them is a trigger."""

import socket
import time
from collections.abc import Sequence
from typing import Any

from bci_online.liblsl import liblsl
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

DECISIONS, MARKERS = "bci-online-decisions", "bci-online-markers"


def open_outlet(name: str, kind: str, labels: Sequence[str], dtype: str, origin: str) -> Any:
    pylsl = liblsl()
    # An inlet finds the next run by this id, but never a run whose channels mean something else.
    identity = f"{name}@{socket.gethostname()}/{origin}/{','.join(labels)}"
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, dtype, identity)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label)
    info.desc().append_child("bci_online").append_child_value("origin", origin)
    return pylsl.StreamOutlet(info)


class Streams:
    """Decisions and cues. Without LSL the run goes on, and `problem` says why."""

    def __init__(self, classes: Sequence[str] | None, origin: str, real_time: bool) -> None:
        self.problem: str | None = None
        self._real_time = real_time
        self._decisions = self._markers = None
        try:
            self._markers = open_outlet(MARKERS, "Markers", ["cue"], "string", origin)
            if classes:
                self._decisions = open_outlet(
                    DECISIONS, "Probabilities", classes, "float32", origin
                )
        except (InputError, RuntimeError) as error:
            self.problem = f"Decisions and cues are not published. {error}"

    def decision(self, stamp: float, probabilities: Floats) -> None:
        if self._decisions is not None:
            self._decisions.push_sample(probabilities.tolist(), stamp)
            if self._real_time and self._decisions.have_consumers():
                time.sleep(0.0002)  # else liblsl's sender may queue behind us for this core

    def cue(self, stamp: float, label: str) -> None:
        if self._markers is not None:
            self._markers.push_sample([label], stamp)

    def close(self) -> None:
        if any(
            out is not None and out.have_consumers() for out in (self._decisions, self._markers)
        ):
            time.sleep(0.3)  # liblsl drops what it has not yet sent
        self._decisions = self._markers = None
