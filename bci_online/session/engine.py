"""The engine: previews a source, and runs protocols on it.

One thread reads, decodes and publishes, woken by arriving data. Commands are queued for it, the
recorder and the outputs have threads of their own, and a screen only reads `state`.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, Self

import numpy as np

from bci_online.outputs.gate import Gate
from bci_online.outputs.settings import OutputSettings
from bci_online.session.decoder_choice import DecoderSetup
from bci_online.session.monitor import TraceBuffer
from bci_online.session.result import Ending
from bci_online.session.run import Run, RunSettings
from bci_online.session.state import State
from bci_online.session.timing import Arrivals, Silence
from bci_online.sources.base import Chunk, Source, now
from calibration_free.arrays import Floats
from calibration_free.errors import InputError, describe
from calibration_free.signal.quality import QualityMonitor

READ_S = 0.05  # the longest that a command waits while no data comes
GATHER_S = 1 / 32  # the most EEG that may pile up while no decision is due
REPORT_S = 0.25
NO_DATA = "No data. Check the headset and its software; all goes on when data returns."


class Engine:
    """Every public method may be called from any thread. The engine closes `source`.

    `on_change` is called from the engine's threads with each new state, and must return at once.
    `reopen` gives a file afresh, so that the preview can loop and each run starts at its start.
    """

    def __init__(
        self,
        source: Source,
        on_change: Callable[[State], None] | None = None,
        reopen: Callable[[], Source] | None = None,
        traces: bool = True,
    ) -> None:
        self.state = State(source.info)
        self._source, self.on_change, self._reopen = source, on_change, reopen
        self._wants_traces = traces
        self._gate = Gate()
        self._changed = threading.Condition()
        self._starting = threading.Lock()
        self._commands: deque[Callable[[], None]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="engine", daemon=True)
        self._closer: threading.Thread | None = None
        # The rest belongs to the engine's thread.
        self._run: Run | None = None
        self._previous: DecoderSetup | None = None
        self._traces: TraceBuffer | None = None
        self._arrivals = Arrivals()
        self._imagined: str | None = None  # by the keys, which overrule the cue
        self._idled = self._reported = perf_counter()
        self._untouched = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Begin to read. A run started before this gets the source's very first sample."""
        with self._starting:
            if not self._closing.is_set():
                self._thread.start()

    def close(self) -> None:
        """Switch the outputs off, finish any run, and release the source."""
        self._gate.disarm()
        with self._starting:
            self._closing.set()
            if self._thread.ident is None and not self.state.closed:
                self._shut_down()
        if self._thread.is_alive():
            self._thread.join()

    def wait_for(self, done: Callable[[State], object], timeout: float | None = None) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(lambda: done(self.state), timeout))

    def traces(self, seconds: float = 5.0) -> tuple[Floats, float]:
        """Return the last (n_samples, n_channels) µV, band-passed for drawing, and their rate."""
        traces, info = self._traces, self.state.source
        if traces is None:
            return np.empty((0, len(info.channels))), info.sfreq
        return traces.last(seconds), traces.sfreq

    def start_run(self, settings: RunSettings) -> None:
        """Load the model and open the recording in the caller's thread; InputError if it cannot."""
        with self._starting:
            if self.state.run:
                raise InputError("A run is under way. Stop it first.")
            if self._closing.is_set() or self.state.link == "ended":
                raise InputError("The source has ended or was closed. Connect again.")
            run = Run(settings, self.state.source, self._gate, self._previous)
            with self._changed:
                self._commands.append(lambda: self._begin(run))
                self._update(run=run.snapshot(), result=None, error=None)

    def stop_run(self) -> None:
        self.disarm()
        self._commands.append(lambda: self._finish("stopped"))

    def pause(self) -> None:
        self._gate.release()
        self._tell(Run.pause)

    def resume(self) -> None:
        self._tell(Run.resume)

    def skip(self) -> None:
        self._gate.release()
        self._tell(Run.skip)

    def note(self, text: str) -> None:
        self._tell(lambda run: run.log("note", text=text))

    def set_sensitivity(self, sensitivity: float) -> None:
        self._tell(lambda run: run.set_sensitivity(max(0.0, min(1.0, sensitivity))))

    def imagine(self, label: str | None) -> None:
        """Tell a simulated person what to imagine; None gives them back to the cues."""
        self._imagined = label

    def painted(self, scene: int) -> None:
        """Record that the scene of this number has just reached the screen."""
        clock = now()
        self._tell(lambda run: run.painted(scene, clock))

    def feedback_painted(self, latency_s: float) -> None:
        self._tell(lambda run: run.feedback_painted(latency_s))

    def arm(self, settings: OutputSettings) -> None:
        """Open the outputs until the end of this run or the next; InputError if it cannot."""
        try:
            self._gate.arm(settings, self.state.source.origin)
            if self._closing.is_set():
                self._gate.close()
        finally:
            self._update()

    def disarm(self) -> None:
        """The stop key. It waits for nothing, not even the engine's thread."""
        self._gate.disarm()

    def test_pulse(self, label: str = "right_hand") -> None:
        if self.state.run:
            raise InputError("A test pulse cannot be sent during a run. Stop the run first.")
        self._gate.pulse(label)

    def _tell(self, command: Callable[[Run], None]) -> None:
        self._commands.append(lambda: command(self._run) if self._run else None)

    def _update(self, **changes: Any) -> None:
        with self._changed:
            self.state = replace(self.state, outputs=self._gate.state, **changes)
            self._changed.notify_all()
            if self.on_change:
                self.on_change(self.state)

    def _work(self) -> None:
        try:
            self._watch_signal()
            while not self._closing.is_set():
                self._turn()
        except Exception as error:  # of the source or the preview: nothing can go on
            self._closing.set()
            self._fail(error)
        finally:
            self._shut_down()

    def _turn(self) -> None:
        self._guarded(self._obey)
        if self.state.link == "ended":
            self._closing.wait(READ_S)
            self._update()
            return
        self._source.imagine(self._imagined or (self._run.imagined if self._run else None))
        self._untouched = False
        chunk = self._source.read(0)
        caught_up = chunk is not None and not len(chunk.times) and not chunk.markers
        if caught_up:
            self._source.expect(self._worth_waking_for())
            chunk = self._source.read(READ_S)
        if chunk is None:
            self._source_ended()
        elif len(chunk.times):
            self._take(chunk, caught_up)
        else:
            self._idle(chunk)

    def _worth_waking_for(self) -> int:
        most = math.ceil(GATHER_S * self._source.info.sfreq)
        stream = self._run.stream if self._run else None
        return min(most, stream.samples_to_next_step) if stream else most

    def _guarded(self, work: Callable[[], None]) -> None:
        """An error in a run ends that run, with its recording whole. The preview goes on."""
        try:
            work()
            if self._run and self._run.recorder.error:
                raise InputError(self._run.recorder.error)
            if self._run and self._run.over:
                self._finish("finished")
        except Exception as error:
            self._fail(error)

    def _obey(self) -> None:
        while self._commands:
            self._commands.popleft()()

    def _take(self, chunk: Chunk, caught_up: bool) -> None:
        info, fault = self._source.info, self._source.fault
        arrival = self._arrivals.judge(chunk.times, info, caught_up)
        self._silence.hear(arrival)
        self._idled = arrival.at
        if run := self._run:
            self._guarded(lambda: run.take(chunk, arrival, fault))
        self._update(source=info, link="flowing", fault=fault, **self._progress())
        if self._traces:
            if arrival.jump:
                self._traces.restart()
            self._traces.push(chunk.data)
        stream = self._run and not fault and self._run.stream
        if not stream:
            self._quality.push(chunk.data)
        if arrival.at >= self._reported + REPORT_S:
            self._reported = arrival.at
            mu = self._traces.mu() if self._traces else (None, None)
            self._update(quality=stream.quality if stream else self._quality.report, mu=mu)

    def _idle(self, chunk: Chunk) -> None:
        clock, run = perf_counter(), self._run
        silent = self._silence.too_long(clock)
        waited, self._idled = clock - self._idled, clock
        if run:
            self._guarded(lambda: run.idle(chunk.markers, waited if silent else None))
        if silent:
            fault = self._source.fault or NO_DATA
            self._update(link="no_data", fault=fault, mu=(None, None), **self._progress())
        elif self._gate.state != self.state.outputs:
            self._update()

    def _progress(self) -> dict[str, Any]:
        return {"run": self._run.snapshot()} if self._run else {}

    def _source_ended(self) -> None:
        self._finish("finished")
        if self._reopen and self.state.link != "waiting":  # an empty file would loop for ever
            self._rewind()
        else:
            self._update(link="ended", fault="The source has ended.")

    def _watch_signal(self) -> None:
        info = self._source.info
        self._quality = QualityMonitor(info.channels, info.sfreq)
        self._traces = TraceBuffer(info.channels, info.sfreq) if self._wants_traces else None
        self._arrivals = Arrivals()
        self._idled = perf_counter()
        self._silence = Silence(self._idled, info.speed)

    def _rewind(self) -> None:
        if self._reopen and not self._untouched:
            fresh = self._reopen()
            self._source.close()
            self._source, self._untouched = fresh, True
            self._watch_signal()
            self._update(link="waiting")

    def _begin(self, run: Run) -> None:
        self._run = run
        self._gate.release()  # a test pulse
        if not self._closing.is_set():
            self._rewind()
        if self.state.link == "ended":
            self._finish("finished")

    def _fail(self, error: Exception) -> None:
        self._gate.disarm()
        try:
            self._update(error=self.state.error or describe(error))
        except Exception:  # the callback itself is broken, and the state now says so
            self.on_change = None
        self._finish("failed")

    def _finish(self, ending: Ending) -> None:
        run, self._run = self._run, None
        if run is None:
            return
        self._gate.disarm()
        # A file's next run must not start from a decoder that has met its later samples.
        self._previous = None if ending == "failed" or self._reopen else run.choice
        self._closer = threading.Thread(target=self._close_run, args=(run, ending), name="closer")
        self._closer.start()

    def _close_run(self, run: Run, ending: Ending) -> None:
        """Off the engine's thread, because it waits for the disk."""
        error = self.state.error
        try:
            run.close(ending)
        except Exception as problem:
            error, ending, self._previous = error or describe(problem), "failed", None
        self._update(run=None, result=run.result(ending), error=error)

    def _shut_down(self) -> None:
        self._gate.disarm()
        if threading.current_thread() is self._thread:
            with self._starting:  # a run that is being built must be closed too
                self._closing.set()
        while self._commands:
            self._guarded(self._obey)
        self._finish("stopped")
        if self._closer:
            self._closer.join()
        self._gate.close()
        try:
            self._source.close()
        except Exception as error:
            self._fail(error)
        self._update(closed=True)
