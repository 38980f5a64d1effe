"""The windows' one line to the engine. Slow commands take turns on a worker thread."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject, pyqtSignal

from bci_online.gui.choices import Connection, Plan, recall, remember
from bci_online.gui.tasks import on_gui_thread
from bci_online.sources.base import BoardSettings, MappingNeeded
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings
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
    changed = pyqtSignal(arguments=[])  # `state` is new
    arranged = pyqtSignal(arguments=[])  # `busy`, `connection`, `plan` or `visit` is
    stopping = pyqtSignal(arguments=[])  # outputs are off, and the recording is still open
    failed = pyqtSignal(str, arguments=["line"])
    mapping_needed = pyqtSignal(object, object, arguments=["connection", "candidate"])

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self.engine: Engine | None = None
        self.state: State | None = None
        self.connection: Connection | None = None
        self.plan: Plan | None = None
        self.visit: Visit | None = None
        self.wiring: OutputSettings | None = None  # as last armed
        self._doing: list[str] = []
        self._worker = ThreadPoolExecutor(1, "gui-link")
        self._post = on_gui_thread(self, lambda action: action())
        self._unread = self._closed = False
        self._stops = 0

    @property
    def busy(self) -> str:
        return next(filter(None, self._doing), "")

    @property
    def running(self) -> bool:
        return bool(self.state and self.state.run)

    def tell(self, command: Callable[["Engine"], object]) -> None:
        """Give one of the engine's commands that return at once."""
        try:
            if self.engine:
                command(self.engine)
        except InputError as error:
            self.failed.emit(describe(error))

    def traces(self, seconds: float) -> "tuple[Floats, float] | None":
        return self.engine.traces(seconds) if self.engine else None

    def stop(self) -> None:
        """The stop key: outputs off at once. It also calls off a start or arming under way."""
        self._stops += 1
        self.tell(lambda engine: engine.disarm())
        self.stopping.emit()
        self.tell(lambda engine: engine.stop_run())

    def choose(self, **changes: Any) -> None:
        self.plan = replace(self.plan, **changes) if self.plan else Plan(**changes)
        self.arranged.emit()

    def use(self, protocol: "Protocol") -> None:
        # Limits and classes from the command line belonged to the protocol given there.
        self.choose(protocol=protocol, classes=None, trials=None, duration_s=None)

    def prepare(self, then: Then = None) -> None:
        """Import what the first window did not wait for."""

        def work() -> None:
            from bci_online.session.protocol.definition import load_protocol

            if self.plan is None:
                try:
                    self.plan = Plan(load_protocol(recall("protocol") or None))
                except InputError:  # the remembered one has been deleted
                    self.plan = Plan(load_protocol())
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
        """On EEG of an origin in `start_on`, run the plan from the very first sample."""
        stops = self._stops

        def work() -> None:
            engine = self._connect(connection)
            try:
                if outputs:
                    self._arm(outputs, stops)
                if engine.state.source.origin in start_on:
                    self._start(stops)
            finally:
                engine.start()

        self._submit("Connecting…", work, then, connection)

    def attach(self, engine: "Engine") -> None:
        self.engine, engine.on_change = engine, self._heard
        self._heard()

    def start(self) -> None:
        if not (self.busy or self.running):
            self._submit("Preparing the run…", partial(self._start, self._stops))

    def arm(self, settings: "OutputSettings", then: Then = None) -> None:
        self._submit("Arming the outputs…", partial(self._arm, settings, self._stops), then)

    def open_visit(self, patient_id: str, then: Then = None) -> None:
        def work() -> None:
            from bci_online.session.patient.visits import Visit
            from bci_online.session.protocol.definition import load_protocol

            if self.visit and self.visit.is_todays(patient_id):
                return
            self._end_visit()
            self.visit = Visit(patient_id)
            # The last patient's side and model must go, even if the usual protocol does not load.
            self.plan = Plan(self.plan.protocol if self.plan else load_protocol())
            if usual := self.visit.patient.protocol:
                self.plan = Plan(load_protocol(usual))

        self._submit("Opening the visit…", work, then)

    def reread_patient(self) -> None:
        """Take up an edit of the open visit's record. A corrected side overrules a chosen one."""

        def work() -> None:
            if self.visit:
                side = self.visit.patient.affected_side
                self.visit.reread()
                if self.plan and self.visit.patient.affected_side != side:
                    self.plan = replace(self.plan, side=None)

        self._submit("", work)

    def end_visit(self, then: Then = None) -> None:
        self._submit("Ending the visit…", self._end_visit, then)

    def usual_connection(self) -> Connection | None:
        patient = self.visit.patient if self.visit else None
        if patient is None or not patient.source:
            return None
        options = {"board": BoardSettings(**patient.connection)}
        return Connection(patient.source, patient.profile, patient.channels, options=options)

    def close(self) -> None:
        """Finish any run and release everything. It waits for the disk."""
        self._closed = True
        self.stop()
        self._worker.shutdown(cancel_futures=True)
        engine, shown = self.engine, self.state.error if self.state else None
        self._disconnect()
        self._end_visit()
        if engine and engine.state.error not in (None, shown):  # no window is left to say it
            raise InputError(engine.state.error)

    def _submit(
        self, doing: str, work: Callable[[], None], then: Then = None, to: Connection | None = None
    ) -> None:
        def attempt() -> None:
            try:
                work()
            except Exception as error:
                self._post(partial(finish, error))
            else:
                self._post(finish)

        def finish(error: Exception | None = None) -> None:
            self._doing.remove(doing)
            if self._closed:
                return
            self._read()
            self.arranged.emit()
            if isinstance(error, MappingNeeded) and to:
                self.mapping_needed.emit(to, error.candidate)
            elif error:
                self.failed.emit(describe(error))
            elif then:
                then()

        if not self._closed:
            self._doing.append(doing)
            self._worker.submit(attempt)
            self.arranged.emit()

    def _heard(self, _: object = None) -> None:
        """From any thread. A window that lags is given only the newest state."""
        if not self._unread:
            self._unread = True
            self._post(self._read)

    def _read(self) -> None:
        self._unread = False
        if not self._closed:
            engine = self.engine
            self.state = engine.state if engine else None
            self.changed.emit()

    # The rest runs on the worker.

    def _connected(self) -> "Engine":
        if self.engine is None:
            raise InputError("No EEG is connected. Choose a source first.")
        return self.engine

    def _connect(self, connection: Connection) -> "Engine":
        from bci_online.session.decoder_choice import warm_up
        from bci_online.session.engine import Engine

        self._disconnect()  # first, because a board takes only one connection
        if self.plan:
            with suppress(InputError):  # a bad model is reported when it is to be used
                warm_up(self.plan.protocol, self.plan.decoding({}))
        reopen = connection.open if connection.kind == "file" else None
        engine = Engine(connection.open(), reopen=reopen)
        self.connection = connection
        self.attach(engine)
        return engine

    def _arm(self, settings: "OutputSettings", stops: int) -> None:
        engine = self._connected()
        if stops == self._stops:
            engine.arm(settings)
            self.wiring = settings
        if stops != self._stops:
            engine.disarm()

    def _disconnect(self) -> None:
        engine, self.engine, self.connection = self.engine, None, None
        if engine:
            self._heard()
            engine.close()

    def _start(self, stops: int) -> None:
        from bci_online.session.run import RunSettings

        engine, plan, connection = self._connected(), self.plan, self.connection
        assert plan and connection
        if stops != self._stops:
            return
        side = plan.side or (self.visit and self.visit.patient.affected_side)
        if plan.protocol.needs_side and not (side or plan.classes):
            raise InputError(
                "This protocol trains the affected hand. Choose its side under Protocol."
            )
        decoding = plan.decoding(connection.events)
        limits = plan.trials, plan.duration_s
        engine.start_run(RunSettings(plan.protocol, decoding, plan.side, *limits, visit=self.visit))
        if stops != self._stops:
            engine.stop_run()
        remember("protocol", plan.protocol.name)
        remember("opens_on", "patients" if self.visit else "source")
        if self.visit:
            self.visit.remember(
                source=connection.spec,
                profile=connection.profile,
                channels=connection.channels,
                connection=asdict(connection.options.get("board", BoardSettings())),
                protocol=plan.protocol.name,
                affected_side=plan.side,
            )

    def _end_visit(self) -> None:
        if self.engine:
            self.engine.disarm()  # they were armed for somebody else
        visit, self.visit = self.visit, None
        if visit:
            visit.close()
