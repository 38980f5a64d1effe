"""The simulated person as a source."""

from collections.abc import Sequence

import numpy as np

from bci_online.sources.base import Chunk, Source, SourceInfo
from bci_online.sources.pacing import Pacer
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.errors import InputError
from calibration_free.signal.montage import require_unique, standard_name, standard_names

CHANNELS = (
    *("Fp1", "Fp2", "Fz", "FC3", "FC1", "FCz", "FC2", "FC4"),
    *("C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "Pz", "Oz"),
)
SFREQ = 250.0
IDLE_TITLE = "Simulator, doing nothing"
_RATES = (100, 16384)


class SimulatedSource(Source):
    """Endless EEG of a simulated person, who imagines whatever `imagine` was last told.

    Args:
        speed: seconds of EEG in one second.
        idle: the person does nothing, whatever is asked. Every trigger is then a false one.

    Raises:
        InputError: for an unknown electrode, or a rate outside 100-16384 Hz.
    """

    def __init__(
        self,
        channels: Sequence[str] = CHANNELS,
        sfreq: float = SFREQ,
        speed: float = 1.0,
        seed: int = 0,
        idle: bool = False,
    ) -> None:
        names = standard_names(channels)
        require_unique(names)
        if unknown := [name for name in names if not standard_name(name)]:
            raise InputError(
                f"The simulator has no electrode {', '.join(unknown)}. Use names such as C3."
            )
        if not _RATES[0] <= sfreq <= _RATES[1]:
            raise InputError(f"The simulator runs at {_RATES[0]}-{_RATES[1]} Hz, not {sfreq:g}.")
        title = IDLE_TITLE if idle else "Simulator"
        self.info = SourceInfo(title, names, sfreq, "simulated", speed=speed)
        self._idle = idle
        self._person = SimulatedSubject(names, sfreq, seed)
        self._pacer = Pacer(speed)
        # A fixed, short read keeps imagery in step with the cues, and a seeded run repeatable.
        self._size = round(sfreq / (32 if speed <= 1 else 8))
        self._position = 0

    def read(self, timeout: float) -> Chunk:
        times = np.arange(self._position, self._position + self._size) / self.info.sfreq
        if not self._pacer.wait(times[-1], timeout):
            return self._nothing()
        self._position += self._size
        return Chunk(self._person.samples(self._size), self._pacer.start + times)

    def imagine(self, label: str | None) -> None:
        self._person.imagine(None if self._idle else label)

    def close(self) -> None:
        """There is nothing to release."""
