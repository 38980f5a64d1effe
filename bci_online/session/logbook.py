"""What every part of a run shares: its clock, its recording and its notices."""

from bci_online.records.recording.recorder import Recorder
from bci_online.sources.base import now


class Notices:
    """Sentences for the operator, one for each topic."""

    def __init__(self) -> None:
        self._lines: dict[str, tuple[bool, str]] = {}
        self.lines: tuple[str, ...] = ()  # those on safety first, and of them the newest

    def say(self, topic: str, line: str, safety: bool = False) -> None:
        """Show `line` for the rest of the run, in the place of any other on `topic`."""
        if self._lines.get(topic) != (safety, line):
            self._lines[topic] = safety, line
            self._sort()

    def withdraw(self, topic: str) -> None:
        """Take back what was said on `topic`, if anything was."""
        if self._lines.pop(topic, None):
            self._sort()

    def _sort(self) -> None:
        on_safety = [line for safety, line in self._lines.values() if safety]
        others = [line for safety, line in self._lines.values() if not safety]
        self.lines = (*reversed(on_safety), *others)


class Logbook:
    """Stamps a run's events with the EEG's clock, and records them."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.notices = Notices()
        self.time: float | None = None  # of the newest sample
        self.elapsed_s = 0.0  # of EEG, and of waiting for it

    @property
    def now(self) -> float:
        """The time of the newest sample; before the first, the clock that samples will be on."""
        return now() if self.time is None else self.time

    def event(self, kind: str, **fields: object) -> None:
        """Record an event of this moment, with `fields` as JSON."""
        self.recorder.event(self.now, kind, **fields)
