"""The engine: previews a source, and runs protocols on it.

One thread reads, decodes and publishes, woken by arriving data. Commands are queued for it, the
recorder and the outputs have threads of their own, and a screen only reads `state`.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from bci_online.outputs.settings import OutputSettings
from bci_online.session.arming import Arming
from bci_online.session.binding import Binding
from bci_online.session.cue_plan import CuePlan
from bci_online.session.lifecycle import RunLifecycle
from bci_online.session.preview import Preview
from bci_online.session.reader import READ_S, SourceReader
from bci_online.session.run import Run
from bci_online.session.run_settings import RunSettings
from bci_online.session.self_paced.menu import Menu
from bci_online.session.state import State, StateStore
from bci_online.sources.base import Chunk, Source, SourceInfo, now
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

NO_DATA = "No data. Check the headset and its software; all goes on when data returns."


class Engine:
    """Every public method may be called from any thread. The engine closes `source`.

    Args:
        on_change: called from the engine's threads with each new state. It must return at once.
        reopen: gives a file afresh, so that the preview can loop and each run starts at its start.
        traces: whether to keep the signal for drawing.
        arming: outputs that outlast this engine. By default it has its own, with no operator.
    """

    def __init__(
        self,
        source: Source,
        on_change: Callable[[State], None] | None = None,
        reopen: Callable[[], Source] | None = None,
        traces: bool = True,
        arming: Arming | None = None,
    ) -> None:
        self.arming = arming or Arming(attended=False)
        self._gate = self.arming.gate
        self._newest_run: Run | None = None  # under way while the state has a run
        self._store = StateStore(source.info, lambda: self._gate.state)
        self._store.on_change = on_change
        self._wants_traces = traces
        self._imagined: str | None = None  # by the keys, which overrule the cue
        self._starting = threading.Lock()
        self._commands: deque[Callable[[], None]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="engine", daemon=True)
        # The rest belongs to the engine's thread.
        self._reader = SourceReader(source, reopen)
        self._preview = Preview(source.info, wants_traces=False)
        self._runs = RunLifecycle(self._store, self.arming, keeps_decoder=reopen is None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def state(self) -> State:
        """The newest snapshot."""
        return self._store.state

    @property
    def on_change(self) -> Callable[[State], None] | None:
        """What is called with each new state; it may be replaced at any time."""
        return self._store.on_change

    @on_change.setter
    def on_change(self, callback: Callable[[State], None] | None) -> None:
        self._store.on_change = callback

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
        """Block until `done(state)` is true. Return False if `timeout` seconds pass first."""
        return self._store.wait_for(done, timeout)

    def traces(self, seconds: float = 5.0) -> tuple[Floats, float]:
        """Return the last (n_samples, n_channels) µV, band-passed for drawing, and their rate."""
        return self._preview.traces(seconds)

    def start_run(self, settings: RunSettings) -> None:
        """Load the model and open the recording in the caller's thread; InputError if it cannot.

        Outputs that were armed for any other run are disarmed first.
        """
        with self._starting:
            if self.state.run:
                raise InputError("A run is under way. Stop it first.")
            if self._closing.is_set() or self.state.link == "ended":
                raise InputError("The source has ended or was closed. Connect again.")
            settings.require_confirmed_side()
            self.verify(settings)
            run = Run(settings, self._info_as_bound(), self.arming, self._runs.previous)
            self._newest_run = run
            with self._store.changing:
                self._commands.append(lambda: self._begin(run))
                self._store.update(run=run.snapshot(), result=None, error=None)

    def stop_run(self) -> None:
        """Disarm at once, then end the run. Its result follows in the state."""
        self.disarm()
        self._commands.append(lambda: self._runs.finish("stopped"))

    def pause(self) -> None:
        """Switch any trigger off at once and hold the cues. Recording goes on."""
        self._gate.release()
        self._send(lambda run: run.cues.pause())

    def take_break(self) -> None:
        """The patient's key: disarm at once, then pause any run and record the request."""
        self._gate.disarm("the patient asked for a break")
        self._send(Run.take_break)

    def resume(self) -> None:
        """Go on after a pause. A trial that it cut short comes again."""
        self._send(lambda run: run.cues.resume())

    def skip(self) -> None:
        """Drop the trial under way, or cut the baseline or a gap short."""
        self._gate.release()
        self._send(lambda run: run.cues.skip())

    def note(self, text: str, adverse: bool = False) -> None:
        """Put the operator's words in the recording, at the newest sample.

        With `adverse`, the patient's record lists them as an adverse event.
        """
        fields = {"text": text, "adverse": True} if adverse else {"text": text}
        self._send(lambda run: run.log.event("note", **fields))

    def set_sensitivity(self, sensitivity: float) -> None:
        """Set how readily self-paced commands come, from 0 to 1."""
        self._send(lambda run: run.commands.set_sensitivity(max(0.0, min(1.0, sensitivity))))

    def set_mode(self, mode: str, false_a_minute: float) -> None:
        """Set the way of self-paced control, one of `proof.MODES`, and the switch's false rate."""
        self._send(lambda run: run.commands.set_mode(mode, false_a_minute))

    def open_board(self, menu: Menu | None) -> None:
        """Offer a menu in a self-paced run, or with None close the board."""
        self._send(lambda run: run.commands.open_board(menu))

    def undo_choice(self) -> None:
        """Go up a heading on the board, or take its newest phrase back."""
        self._send(lambda run: run.commands.undo())

    def imagine(self, label: str | None) -> None:
        """Tell a simulated person what to imagine; None gives them back to the cues."""
        self._imagined = label

    def painted(self, scene: int) -> None:
        """Record that the scene of this number has just reached the screen."""
        clock = now()
        self._send(lambda run: run.painted(scene, clock))

    def feedback_painted(self, latency_s: float) -> None:
        """Count the seconds that a decision took from its publication to the screen."""
        self._send(lambda run: run.feedback_painted(latency_s))

    def binding_for(self, outputs: OutputSettings, planned: RunSettings | None) -> Binding:
        """Return what `arm` would bind: the run under way, or else the `planned` one.

        Raises:
            InputError: if there is neither, or the side to train is not known.
        """
        run = self._newest_run if self.state.run else None
        settings, info = (run.settings, run.info) if run else (planned, self._reader.source.info)
        if settings is None:
            raise InputError("There is no run to arm the outputs for. Choose a protocol first.")
        binding = Binding.of(settings, info, CuePlan.of(settings, info), outputs)
        if run and not run.cues.can_keep_to(binding.cues):
            raise InputError(
                "This run follows cues that were not chosen, so it cannot be armed. Stop it, and "
                "name the marker stream (--cues-from)."
            )
        return binding

    def arm(
        self,
        outputs: OutputSettings,
        planned: RunSettings | None = None,
        shown: Binding | None = None,
    ) -> None:
        """Arm for `binding_for` these, until that run ends. InputError unless that was `shown`."""
        try:
            self.arming.arm(self.binding_for(outputs, planned), self._reader.source.info, shown)
            if self._closing.is_set():
                self._gate.close()
        finally:
            self._store.update()

    def verify(self, settings: RunSettings) -> None:
        """Disarm, with the reason, unless the outputs are bound to a run of just these settings."""
        bound, now = self.arming.binding, None
        if bound:
            info = self._info_as_bound()
            with suppress(InputError):
                now = Binding.of(settings, info, CuePlan.of(settings, info), bound.outputs)
        self.arming.verify(now)

    def check_wiring(self, outputs: OutputSettings, label: str) -> None:
        """Send one trigger that a receiver acts on; see `Gate.check_wiring`. Never in a run."""
        with self._starting:  # nor may one start meanwhile
            if self.state.run:
                raise InputError("The wiring cannot be checked during a run. Stop the run first.")
            self._gate.check_wiring(outputs, label)

    def disarm(self) -> None:
        """The stop key. It waits for nothing, not even the engine's thread."""
        self._gate.disarm()

    def test_pulse(self, label: str = "right_hand") -> None:
        """Send a short trigger marked `test`. InputError in a run, or unless armed in test mode."""
        if self.state.run:
            raise InputError("A test pulse cannot be sent during a run. Stop the run first.")
        self._gate.pulse(label)

    def _info_as_bound(self) -> SourceInfo:
        """The source, without any marker stream that has appeared since the arming."""
        info, binding = self._reader.source.info, self.arming.binding
        if binding is None:
            return info
        return replace(info, cue_routes=binding.cues.routes, has_cues=binding.cues.by_source)

    def _send(self, command: Callable[[Run], None]) -> None:
        """Queue a command for the run. It is dropped if there is none by then."""
        self._commands.append(lambda: command(self._runs.run) if self._runs.run else None)

    # The rest runs on the engine's thread.

    def _work(self) -> None:
        try:
            self._preview = Preview(self._reader.source.info, self._wants_traces)
            self._reader.restart_clocks()
            while not self._closing.is_set():
                self._turn()
        except Exception as error:  # of the source or the preview: nothing can go on
            self._closing.set()
            self._runs.fail(error)
        finally:
            self._shut_down()

    def _turn(self) -> None:
        self._runs.guarded(self._run_commands)
        if self.state.link == "ended":
            self._closing.wait(READ_S)
            self._store.update()
            return
        run = self._runs.run
        self._reader.source.imagine(self._imagined or (run.asks_for if run else None))
        chunk = self._reader.read(
            run.stream.samples_to_next_step if run and run.stream else math.inf
        )
        if chunk is None:
            self._source_ended()
            return
        self.arming.follow_source(chunk)  # before any of its samples is decoded
        if len(chunk.times):
            self._process(chunk)
        else:
            self._idle(chunk)

    def _run_commands(self) -> None:
        while self._commands:
            self._commands.popleft()()

    def _process(self, chunk: Chunk) -> None:
        info, fault = self._reader.source.info, self._reader.source.fault
        arrival = self._reader.arrival(chunk)
        if run := self._runs.run:
            self._runs.guarded(lambda: run.process(chunk, arrival, info, fault))
        self._store.update(source=info, link="flowing", fault=fault, **self._progress())
        # The preview comes last, so that it delays no decision.
        stream = self._runs.run.stream if self._runs.run and not fault else None
        self._preview.push(chunk.data, bool(arrival.jump), judged_elsewhere=bool(stream))
        if self._preview.report_due(arrival.at):
            self._store.update(quality=(stream or self._preview).quality, mu=self._preview.mu())

    def _idle(self, chunk: Chunk) -> None:
        silent_s = self._reader.silent_s()
        if run := self._runs.run:
            self._runs.guarded(lambda: run.idle(chunk, silent_s))
        state, info = self.state, self._reader.source.info
        if silent_s is not None:
            fault = self._reader.source.fault or NO_DATA
            self._store.update(
                source=info, link="no_data", fault=fault, mu=(None, None), **self._progress()
            )
        elif chunk.reconnected or (self._gate.state, info) != (state.outputs, state.source):
            self._store.update(source=info, **self._progress())

    def _progress(self) -> dict[str, Any]:
        return {"run": self._runs.run.snapshot()} if self._runs.run else {}

    def _source_ended(self) -> None:
        self._runs.finish("finished")
        if self._reader.can_rewind and self.state.link != "waiting":  # an empty file would spin
            self._rewind()
        else:
            self._store.update(link="ended", fault="The source has ended.")

    def _rewind(self) -> None:
        if self._reader.rewind():
            self._preview = Preview(self._reader.source.info, self._wants_traces)
            self._store.update(link="waiting")

    def _begin(self, run: Run) -> None:
        self._runs.begin(run)
        if not self._closing.is_set():
            self._rewind()
        if self.state.link == "ended":
            self._runs.finish("finished")

    def _shut_down(self) -> None:
        self._gate.disarm()
        if threading.current_thread() is self._thread:
            with self._starting:  # a run that is being built must be closed too
                self._closing.set()
        while self._commands:
            self._runs.guarded(self._run_commands)
        self._runs.finish("stopped")
        self._runs.wait_until_closed()
        self._gate.close()
        try:
            self._reader.source.close()
        except Exception as error:
            self._runs.fail(error)
        self._store.update(closed=True)
