"""The windows' one line to the controller and its engine."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject, pyqtSignal

from bci_online.gui.choices import recall, remember
from bci_online.gui.tasks import TaskQueue, on_gui_thread
from bci_online.session.controller import Controller
from bci_online.session.plan import Connection, Plan, SideAgainstRecord
from bci_online.sources.base import MappingNeeded
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings
    from bci_online.session.binding import Binding
    from bci_online.session.engine import Engine
    from bci_online.session.patient.visits import Visit
    from bci_online.session.protocol.definition import Protocol
    from bci_online.session.state import State
    from calibration_free.arrays import Floats

Then = Callable[[], object] | None


def marks(state: "State | None") -> str:
    """Return what every screen must say: that the EEG is not live, that outputs are on test."""
    if state is None:
        return ""
    return " · ".join(filter(None, (state.label, "Test mode" * state.outputs.test_mode)))


class EngineBridge(QObject):
    """Turns the engine's changes into Qt signals, and keeps slow commands off the GUI thread.

    A method that takes `then` returns at once. It calls `then` on success, else emits `failed`.
    """

    changed = pyqtSignal(arguments=[])  # `state` is new
    arranged = pyqtSignal(arguments=[])  # `busy`, `connection`, `plan` or `visit` is
    stopping = pyqtSignal(arguments=[])  # outputs are off, and the recording is still open
    failed = pyqtSignal(str, arguments=["line"])
    mapping_needed = pyqtSignal(object, object, arguments=["connection", "candidate"])
    side_in_doubt = pyqtSignal(object, object, arguments=["error", "go_on"])  # ask, then go on

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self.state: State | None = None  # the newest that the GUI thread has been given
        self.controller = Controller(windows=True, cued_adapt="cues", on_change=self._notify)
        self._tasks = TaskQueue(self)
        self._read_soon = on_gui_thread(self, self._read)
        self._unread = False

    @property
    def engine(self) -> "Engine | None":
        """The engine, while a source is connected."""
        return self.controller.engine

    @property
    def connection(self) -> Connection | None:
        """What the engine is connected to."""
        return self.controller.connection

    @property
    def plan(self) -> Plan | None:
        """The next run; None until `prepare` is done."""
        return self.controller.plan

    @property
    def visit(self) -> "Visit | None":
        """The open visit; None if runs belong to no patient."""
        return self.controller.visit

    @property
    def busy(self) -> str:
        """What slow command is under way, in words for the screen; empty if none is."""
        return self._tasks.busy

    @property
    def running(self) -> bool:
        """Whether a run is under way, or still being saved."""
        return bool(self.state and self.state.run)

    def send(self, command: Callable[["Engine"], object]) -> None:
        """Give one of the engine's commands that return at once. With no engine, do nothing."""
        try:
            if engine := self.engine:
                command(engine)
        except InputError as error:
            self.failed.emit(describe(error))

    def traces(self, seconds: float) -> "tuple[Floats, float] | None":
        """Return the last (n_samples, n_channels) µV and their rate; None with no source."""
        return self.engine.traces(seconds) if self.engine else None

    def stop(self) -> None:
        """The stop key: outputs off at once. It also calls off a start or arming under way."""
        self.controller.disarm()
        self.stopping.emit()
        self.controller.stop()

    def choose(self, **changes: Any) -> None:
        """Change fields of the plan."""
        self.controller.choose(**changes)
        self.arranged.emit()

    def use(self, protocol: "Protocol") -> None:
        """Plan another protocol, without the limits and classes that were set for the last."""
        overrides = ("classes", "trials", "duration_s", "false_rate", "effort_detector")
        self_paced = ("switch", "false_commands", "menu")
        self.choose(protocol=protocol, **dict.fromkeys(overrides + self_paced))

    def prepare(self, then: Then = None) -> None:
        """Plan the protocol used last, and import what the first window did not wait for."""

        def work() -> None:
            from bci_online.outputs.settings import load_outputs
            from bci_online.session.protocol.definition import load_protocol

            with suppress(InputError, OSError):  # the Outputs dialog names a damaged file
                self.controller.rig = load_outputs().rig
            if self.plan is None:
                try:
                    self.controller.choose(protocol=load_protocol(recall("protocol") or None))
                except InputError:  # the remembered one has been deleted
                    self.controller.choose(protocol=load_protocol())
            for module in ("bci_online.session.engine", "pyqtgraph"):
                import_module(module)

        self._submit("", work, then)

    def connect_to(
        self,
        connection: Connection,
        then: Then = None,
        outputs: "OutputSettings | None" = None,
        start_on: Collection[str] = (),
    ) -> None:
        """Connect, and arm any `outputs`. On EEG of an origin in `start_on`, also run the plan."""
        stops = self.controller.stops

        def work() -> None:
            if outputs or start_on:
                self._ask_side_early()
            engine = self.controller.connect(connection)
            try:
                if outputs:
                    self.controller.arm(outputs, stops)
                if engine.state.source.origin in start_on:
                    self._start(stops)
            finally:
                engine.start()

        self._submit("Connecting…", work, then, connection)

    def start(self) -> None:
        """Run the plan, unless a run or a slow command is under way."""
        if not (self.busy or self.running):
            self._submit("Preparing the run…", partial(self._start, self.controller.stops))

    def arm(
        self, settings: "OutputSettings", then: Then = None, shown: "Binding | None" = None
    ) -> None:
        """Arm the outputs for the run under way, or else for the plan, if that is as `shown`."""
        work = partial(self.controller.arm, settings, self.controller.stops, shown)
        self._submit("Arming the outputs…", work, then)

    def check_wiring(self, settings: "OutputSettings", side: str, then: Then = None) -> None:
        """Switch the receiver of the left or right hand on for a second. Ask the user first."""
        work = partial(self.controller.check_wiring, settings, side, self.controller.stops)
        self._submit("Checking the wiring…", work, then)

    def open_visit(self, patient_id: str, then: Then = None) -> None:
        """Begin this patient's visit, or go on with today's, and plan their usual protocol."""

        def work() -> None:
            from bci_online.session.protocol.definition import load_protocol

            if self.plan is None:
                self.controller.choose(protocol=load_protocol())
            opened = self.controller.open_visit(patient_id)
            if opened and self.visit and (usual := self.visit.patient.protocol):
                self.controller.choose(protocol=load_protocol(usual))

        self._submit("Opening the visit…", work, then)

    def reread_patient(self) -> None:
        """Take up an edit of the open visit's record."""
        self._submit("", self.controller.reread_patient)

    def end_visit(self, then: Then = None) -> None:
        """Disarm, and close the open visit."""
        self._submit("Ending the visit…", self.controller.end_visit, then)

    def usual_connection(self) -> Connection | None:
        """Return the headset of the open visit's patient, if their record names one."""
        return self.controller.usual_connection()

    def close(self) -> None:
        """Finish any run and release everything. It waits for the disk.

        Raises:
            InputError: if closing the run failed, since no window is left to say so.
        """
        self.stop()
        self._tasks.close()
        engine, shown = self.engine, self.state.error if self.state else None
        self.controller.close()
        if engine and engine.state.error not in (None, shown):
            raise InputError(engine.state.error)

    def _start(self, stops: int) -> None:
        self.controller.start(stops)
        assert self.plan
        remember("protocol", self.plan.protocol.name)
        remember("opens_on", "patients" if self.visit else "source")

    def _ask_side_early(self) -> None:
        """A replay plays as soon as it is connected, and would not wait for the answer."""
        try:
            self.controller.run_settings().require_confirmed_side()
        except SideAgainstRecord:
            raise
        except InputError:  # said once connected, where the plan can be put right
            pass

    def _submit(
        self, doing: str, work: Callable[[], None], then: Then = None, to: Connection | None = None
    ) -> None:
        def done(error: Exception | None) -> None:
            self._read()
            self.arranged.emit()
            if isinstance(error, MappingNeeded) and to:
                self.mapping_needed.emit(to, error.candidate)
            elif isinstance(error, SideAgainstRecord):
                self.side_in_doubt.emit(error, partial(again, error.side))
            elif error:
                self.failed.emit(describe(error))
            elif then:
                then()

        def again(side: str) -> None:
            self.choose(confirmed_side=side)
            self._submit(doing, work, then, to)

        if not self._tasks.closed:
            self._tasks.submit(doing, work, done)
            self.arranged.emit()

    def _notify(self) -> None:
        """From any thread. A window that lags is given only the newest state."""
        if not self._unread:
            self._unread = True
            self._read_soon()

    def _read(self) -> None:
        self._unread = False
        if not self._tasks.closed:
            engine = self.engine
            self.state = engine.state if engine else None
            self.changed.emit()
