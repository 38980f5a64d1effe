"""How a run ends, whatever ends it: outputs off first, then the recording closed whole."""

import threading
from collections.abc import Callable

from bci_online.session.arming import Arming
from bci_online.session.decoder_choice import DecoderSetup
from bci_online.session.result import Ending
from bci_online.session.run import Run
from bci_online.session.state import StateStore
from calibration_free.errors import InputError, describe


class RunLifecycle:
    """Holds the run under way, for the engine's thread.

    `keeps_decoder` lets each run go on with the decoder of the one before. A file's must not,
    since that decoder has met the file's later samples.
    """

    def __init__(self, store: StateStore, arming: Arming, keeps_decoder: bool) -> None:
        self.run: Run | None = None
        self.previous: DecoderSetup | None = None  # the decoder that the next run may go on with
        self._store, self._gate, self._keeps_decoder = store, arming.gate, keeps_decoder
        self._attended = arming.attended
        self._closer: threading.Thread | None = None

    def begin(self, run: Run) -> None:
        """Make `run` the one under way."""
        self.run = run
        self._gate.release()  # a test pulse
        self._gate.require_operator(self._attended)

    def guarded(self, work: Callable[[], None]) -> None:
        """Do `work`, then end the run if it is over. An error ends the run, but not the preview."""
        try:
            work()
            if self.run and self.run.recorder.error:
                raise InputError(self.run.recorder.error)
            if self.run and self.run.over:
                self.finish("finished")
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Disarm, put the error in the state, and end any run."""
        self._gate.disarm()
        try:
            self._store.update(error=self._store.state.error or describe(error))
        except Exception:  # the callback itself is broken, and the state now says so
            self._store.on_change = None
        self.finish("failed")

    def finish(self, ending: Ending) -> None:
        """End any run, and disarm. Its result reaches the state once its recording is closed."""
        run, self.run = self.run, None
        if run is None:
            return
        self._gate.disarm()
        self._gate.require_operator(False)
        self.previous = run.setup if self._keeps_decoder and ending != "failed" else None
        self._closer = threading.Thread(target=self._close, args=(run, ending), name="closer")
        self._closer.start()

    def wait_until_closed(self) -> None:
        """Block until the last run's recording is on the disk."""
        if self._closer:
            self._closer.join()

    def _close(self, run: Run, ending: Ending) -> None:
        """Off the engine's thread, because it waits for the disk."""
        error = self._store.state.error
        try:
            run.close(ending)
        except Exception as problem:
            error, ending, self.previous = error or describe(problem), "failed", None
        self._gate.forget_reason()  # the result's notices have it
        self._store.update(run=None, result=run.result(ending), error=error)
