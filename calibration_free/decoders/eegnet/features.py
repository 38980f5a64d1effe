"""EEGNet's input: windows of the filtered signal itself."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.decoders.eegnet.settings import SAMPLES
from calibration_free.features.signals import AlignedSignal
from calibration_free.signal.alignment.band_signal import AlignmentSpace


class SignalWindows(AlignedSignal):
    """Summaries are (n_windows, n_channels, SAMPLES): one, unless the interval is longer."""

    def __init__(self, space: AlignmentSpace, picks: Sequence[str], follow: bool) -> None:
        super().__init__(
            space, picks, follow, space.colouring / np.sqrt(space.prior[0].diagonal().mean())
        )

    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        # The network reads the course in time, so it cannot bridge a hole as band power can.
        if len(rows) < wanted:
            return None
        signal = np.concatenate(rows, axis=1)[0].T.astype(np.float32)
        signal = np.pad(signal, ((0, 0), (0, max(0, SAMPLES - signal.shape[1]))))
        ends = range(signal.shape[1], SAMPLES - 1, -SAMPLES // 2)
        return np.array([signal[:, end - SAMPLES : end] for end in ends])
