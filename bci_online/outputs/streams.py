"""The LSL streams that every run publishes. They inform; nothing on them is a trigger."""

import socket
import time
from collections.abc import Sequence
from typing import Any

from bci_online.liblsl import liblsl
from bci_online.outputs.rig import DECISIONS, MARKERS, PUBLISHER, stream_name
from calibration_free.arrays import Floats
from calibration_free.errors import InputError


def open_outlet(name: str, kind: str, labels: Sequence[str], dtype: str, origin: str) -> Any:
    """Publish a stream of no fixed rate, with a channel for each label, and return its outlet."""
    pylsl = liblsl()  # not mne-lsl, whose import of MNE would nearly double a run's start-up
    # An inlet finds the next run by this id, but never a run whose channels mean something else.
    identity = f"{name}@{socket.gethostname()}/{origin}/{','.join(labels)}"
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, dtype, identity)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label)
    notes = info.desc().append_child("bci_online")
    notes.append_child_value("origin", origin).append_child_value("publisher", PUBLISHER)
    return pylsl.StreamOutlet(info)


class Streams:
    """Decisions and cues. Without LSL the run goes on, and `problem` says why."""

    def __init__(
        self, classes: Sequence[str] | None, origin: str, real_time: bool, rig: str = ""
    ) -> None:
        self.problem: str | None = None
        self._real_time = real_time
        self._decisions = self._markers = None
        try:
            self._markers = open_outlet(
                stream_name(MARKERS, rig), "Markers", ["cue"], "string", origin
            )
            if classes:
                self._decisions = open_outlet(
                    stream_name(DECISIONS, rig), "Probabilities", classes, "float32", origin
                )
        except (InputError, RuntimeError) as error:
            self.problem = f"Decisions and cues are not published. {error}"

    def decision(self, stamp: float, probabilities: Floats) -> None:
        """Publish (n_classes,) probabilities, stamped as the newest sample that they used."""
        if self._decisions is not None:
            self._decisions.push_sample(probabilities.tolist(), stamp)
            if self._real_time and self._decisions.have_consumers():
                time.sleep(0.0002)  # else liblsl's sender may queue behind us for this core

    def cue(self, stamp: float, label: str) -> None:
        """Publish a cue's class, stamped with its onset."""
        if self._markers is not None:
            self._markers.push_sample([label], stamp)

    def close(self) -> None:
        """Withdraw both streams, after a moment for any reader to get the last samples."""
        if any(
            out is not None and out.have_consumers() for out in (self._decisions, self._markers)
        ):
            time.sleep(0.3)  # liblsl drops what it has not yet sent
        self._decisions = self._markers = None
