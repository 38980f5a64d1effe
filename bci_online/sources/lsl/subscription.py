"""An open inlet on one LSL stream."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from bci_online.sources.lsl.description import listed_columns
from bci_online.sources.lsl.streams import TIMEOUT_S, Stream, unreachable
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

_MOST_AWAITED = 4096  # samples
_SAME_CLOCK_S = 1.0


class Subscription:
    """Reads one outlet, and never another. One thread may pull while another follows the clock.

    Args:
        speed: seconds of EEG that come in one second.
        same_clock_as: the offset of a stream on the same computer. Host names can be alike, and
            the clocks of two computers are not.
    Attributes:
        offset: seconds to add to the sender's LSL clock to get ours.
        lost: the connection has broken, for good.
        labels: of its channels; empty where it gives none.
    Raises:
        InputError: if it does not answer, or has another clock.
    """

    def __init__(
        self, stream: Stream, speed: float = 1.0, same_clock_as: float | None = None
    ) -> None:
        self.stream, self.offset, self.lost = stream, 0.0, False
        self._inlet = stream.inlet(speed)
        try:
            # Else a pull fetches the description, for ever if the outlet has died.
            listed = listed_columns(self._inlet.info(TIMEOUT_S))
            if not stream.is_local or same_clock_as is not None:
                self._set_offset(self._inlet.time_correction(TIMEOUT_S))
            if same_clock_as is not None and abs(self.offset - same_clock_as) > _SAME_CLOCK_S:
                raise OtherComputer(stream)
            self._inlet.open_stream(TIMEOUT_S)
        except RuntimeError as error:
            raise unreachable(stream) from error
        fits = len(listed) == stream.n_channels
        self.labels = [column.label for column in listed] if fits else [""] * stream.n_channels

    @property
    def waiting(self) -> bool:
        """Whether samples have come that nobody has pulled yet."""
        # liblsl queues one empty sample when the connection breaks.
        return not self.lost and self._inlet.samples_available() > 1

    def follow_clock(self) -> None:
        """Take liblsl's newest estimate of the offset, if it has one."""
        if self.lost:  # liblsl would ask the dead sender, and print each refusal
            return
        with suppress(RuntimeError):  # no estimate yet, or the stream is gone
            self._set_offset(self._inlet.time_correction(0.0))

    def _set_offset(self, estimate: float) -> None:
        # On one computer the true offset is zero, and an estimate would only add noise.
        here = self.stream.is_local and abs(estimate) < _SAME_CLOCK_S
        self.offset = 0.0 if here else estimate

    def pull(self, timeout: float, wanted: int) -> tuple[np.ndarray, Floats]:
        """Wake once `wanted` samples are here, and take all: (n, n_channels) and their stamps.

        The stamps have `offset` added. liblsl drops its queue when the outlet closes, so nothing
        is left in it.
        """
        parts: list[tuple[np.ndarray, Floats]] = []
        try:
            if not self.lost:
                parts.append(self._inlet.pull_chunk(timeout, min(wanted, _MOST_AWAITED)))
                # Asking for no more than is there saves allocating a large buffer each time.
                if waiting := self._inlet.samples_available():
                    parts.append(self._inlet.pull_chunk(0.0, waiting))
        except RuntimeError:
            self.lost = True
        if not parts:
            time.sleep(timeout)
            return np.empty((0, self.stream.n_channels)), np.empty(0)
        data, stamps = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        return data, stamps + self.offset

    def pull_rows(self) -> tuple[list[Any], list[float]]:
        """Take a sparse stream's samples, numbers or bytes, with their stamps. It never waits."""
        rows, stamps = [], []
        try:
            while not self.lost:
                row, stamp = self._inlet.pull_sample(0.0)
                if stamp is None:
                    break
                rows.append(row)
                stamps.append(stamp + self.offset)
        except RuntimeError:
            self.lost = True
        return rows, stamps


class OtherComputer(InputError):
    """A stream has the name and host of ours, but not its clock."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(
            f"'{stream.name}' came back from another computer named {stream.host}, or that "
            "computer was restarted. Check whose EEG it is, and connect again."
        )
