"""Releases samples that already exist at the pace of a headset, or faster."""

import time

from bci_online.sources.base import now
from calibration_free.errors import InputError


class Pacer:
    """Ties seconds of EEG to the local clock, from the first time that it is asked.

    Args:
        speed: seconds of EEG in one second. InputError unless it is above zero.
    """

    def __init__(self, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed}. Give a number above zero; 1 is real time.")
        self._speed = speed
        self._start: float | None = None

    @property
    def start(self) -> float:
        """The time stamp of the first sample. Stamps keep the EEG's spacing at any speed."""
        if self._start is None:
            self._start = now()
        return self._start

    @property
    def due_s(self) -> float:
        """Seconds of EEG that should have been released by now."""
        return (-self.start + now()) * self._speed

    def wait(self, eeg_s: float, timeout: float) -> bool:
        """Sleep until that much EEG is due; False if `timeout` came first."""
        delay = self.start + eeg_s / self._speed - now()
        if delay > 0:
            time.sleep(min(delay, timeout))
        return delay <= timeout
