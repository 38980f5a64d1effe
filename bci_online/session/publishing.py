"""Turns samples into decisions, and gets each one out before anything else is done with it."""

from collections.abc import Iterator
from time import perf_counter

from bci_online.outputs.streams import Streams
from bci_online.session.logbook import Logbook
from bci_online.session.timing import STALE_S, Arrival, Latencies
from bci_online.sources.base import Chunk
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step, StreamDecoder, Trial


class DecisionPublisher:
    """Decodes, publishes and records decisions, and keeps count of them and of their latency."""

    def __init__(
        self, stream: StreamDecoder | None, sfreq: float, streams: Streams, log: Logbook
    ) -> None:
        self.step = Step(0.0, None, "warming up" if stream else "no model")  # the newest
        self.decisions = self.skipped = 0
        self.decided_at = 0.0  # perf_counter() when the newest was published
        self.latency_s = 0.0  # from the newest decision's last sample to its publication
        self.latencies = Latencies()
        self._stream, self._sfreq, self._streams, self._log = stream, sfreq, streams, log
        self._worst_s = self._logged_s = 0.0

    @property
    def fresh(self) -> bool:
        """Whether the newest decision came soon enough after its EEG to be acted on."""
        return self.latency_s < STALE_S

    def decode(self, chunk: Chunk, arrival: Arrival) -> Iterator[Step | Trial]:
        """Yield the chunk's steps and finished trials, each step after it is published.

        Samples that waited too long for us still count towards trials, but give no steps.
        """
        if self._stream is None:
            return
        # Set here, by the engine's thread, since a session's runs share their decoder.
        self._stream.on_window = self._streams.decision
        for index in chunk.breaks:
            self._stream.mark_break(float(chunk.times[index]))
        results: list[Step | Trial] = []
        if stale := arrival.stale:
            self._stream.skip_windows = True
            results += self._stream.push(chunk.data[:stale], chunk.times[:stale])
            self._stream.skip_windows = False
            results.append(self._fall_behind(stale / self._sfreq))
        results += self._stream.push(chunk.data[stale:], chunk.times[stale:])
        for result in results:
            if isinstance(result, Step):
                self._record(result, arrival)
            yield result

    def _fall_behind(self, seconds: float) -> Step:
        self.skipped += max(1, round(seconds * STEPS_PER_SECOND))
        self._log.event("behind", skipped_s=seconds)
        self._log.notices.say(
            "behind",
            "The computer fell behind, so stale decisions were skipped. Every sample is still "
            "recorded. Close other programs.",
        )
        return Step(self._log.now, None, "catching up")

    def _record(self, step: Step, arrival: Arrival) -> None:
        self.step = step
        if step.probabilities is None:
            return
        self.decided_at, self.latency_s = perf_counter(), arrival.latency(step.time)
        self.decisions += 1
        self._log.recorder.decision(step.time, step.probabilities)
        self.latencies.add(self.latency_s)
        self._worst_s = max(self._worst_s, self.latency_s)
        if self._log.elapsed_s >= self._logged_s + 1:
            self._log.event("latency", worst_ms=round(1000 * self._worst_s, 2))
            self._logged_s, self._worst_s = self._log.elapsed_s, 0.0
