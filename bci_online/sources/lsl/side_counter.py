"""The sample counter that Unicorn LSL sends beside its EEG, when it splits its streams."""

from collections.abc import Sequence
from contextlib import suppress

from bci_online.sources.lsl.streams import Stream
from bci_online.sources.lsl.subscription import Subscription
from calibration_free.errors import InputError
from calibration_free.intake.losses import BreakFinder, SampleCounter


class SideCounter:
    """Counts the samples that `NAME_CNT` shows to be missing from `NAME_EEG`, if there is one."""

    def __init__(self, eeg: Stream, in_view: Sequence[Stream]) -> None:
        self._period = 1 / eeg.sfreq
        self._counter, self._finder = SampleCounter(), BreakFinder()
        self._subscriptions = []
        wanted = (f"{eeg.name.removesuffix('_EEG')}_CNT", eeg.source_id, eeg.host, 1)
        for stream in in_view:
            if (stream.name, stream.source_id, stream.host, stream.n_channels) == wanted:
                with suppress(InputError):  # of two, the one that a restart left is silent
                    self._subscriptions.append(Subscription(stream))

    def pull(self) -> tuple[int, bool]:
        """Return how many samples were lost since the last call, and whether that is a break."""
        n_lost, broken = 0, False
        for subscription in self._subscriptions:
            counts, stamps = subscription.pull(0.0, 1)
            lost = self._counter.push(counts[:, 0])
            for stamp, missing in zip(stamps[lost > 0], lost[lost > 0], strict=True):
                n_lost += int(missing)
                broken |= self._finder.breaks(stamp, missing * self._period)
        return n_lost, broken
