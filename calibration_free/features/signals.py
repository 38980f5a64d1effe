"""Extractors that keep the aligned signal itself."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.features.windows import Extractor, enough
from calibration_free.signal.alignment.band_signal import Aligner, AlignmentSpace


class AlignedSignal(Extractor):
    """Summaries are (n_bands, n_samples, n_outputs), with unusable hops cut out.

    `readout`, (n_bands, n_outputs, n_channels), makes the outputs from the model's aligned space.
    `AlignmentSpace.colouring` gives microvolts, with a bad channel rebuilt from the others.
    A span in which the filtered signal passes `limit_uv` has no summary.
    """

    def __init__(
        self,
        space: AlignmentSpace,
        picks: Sequence[str],
        follow: bool,
        readout: Floats,
        limit_uv: float = np.inf,
    ) -> None:
        super().__init__(space.sfreq)
        self._aligner = Aligner(space, picks, follow, self._on_montage)
        self._readout, self._limit_uv = readout, limit_uv
        self._too_large = np.full((len(readout), self.hop, readout.shape[1]), np.nan)

    def push(self, data: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        for segment in self._aligner.push(data, good, clean, stimulated):
            n_hops = len(segment.filtered) // self.hop
            peaks = np.abs(segment.filtered[:, good]).reshape(n_hops, -1).max(axis=1, initial=0)
            outputs = None if segment.signals is None else segment.signals @ self._mixing
            for index, peak in enumerate(peaks):
                if peak > self._limit_uv:
                    self._keep([self._too_large], stimulated)
                elif outputs is None:
                    self._skip(self.hop)
                else:
                    self._keep([outputs[:, index * self.hop : (index + 1) * self.hop]], stimulated)

    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        if not enough(rows, wanted) or any(row is self._too_large for row in rows):
            return None
        return np.concatenate(rows, axis=1)

    def restart(self) -> None:
        super().restart()
        self._aligner.restart()

    def _on_montage(self, lost: bool) -> None:
        self._mixing = (self._readout @ self._aligner.projection).mT
        if lost:  # it was already failing before it was found out
            self._rows.clear()
