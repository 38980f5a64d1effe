"""The one way to a run, for the windows and the terminal: visit, plan, connect, arm, start.

The first window imports this module, so the engine is imported only when it is needed.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from bci_online.session.plan import Connection, Plan
from bci_online.sources.base import BoardSettings
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings
    from bci_online.session.engine import Engine
    from bci_online.session.patient.visits import Visit
    from bci_online.session.run_settings import RunSettings


class Controller:
    """Holds the visit, the plan and the connection, and owns the engine.

    `choose`, `stop` and `disarm` return at once, and any thread may call them. The other methods
    are slow and raise InputError; call them from one thread at a time.

    Args:
        windows: whether screens follow the engine. They need traces and a file that loops.
        cued_adapt: the adaptation of a cued run on the automatic model, unless the plan has one.
        on_change: called from any thread when the engine or its state is new.
    """

    def __init__(
        self, *, windows: bool, cued_adapt: Adapt, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.engine: Engine | None = None
        self.connection: Connection | None = None
        self.plan: Plan | None = None
        self.visit: Visit | None = None
        self.wiring: OutputSettings | None = None  # as last armed
        self.stops = 0  # presses of the stop key; one calls off what was asked for before it
        self._windows, self._cued_adapt, self._on_change = windows, cued_adapt, on_change

    def choose(self, **changes: Any) -> None:
        """Change fields of the plan. The first call must give a `protocol`."""
        self.plan = replace(self.plan, **changes) if self.plan else Plan(**changes)

    def disarm(self) -> None:
        """Switch the outputs off, and call off a start or an arming that is under way."""
        self.stops += 1
        if engine := self.engine:
            engine.disarm()

    def stop(self) -> None:
        """The stop key: `disarm`, and end any run."""
        self.disarm()
        if engine := self.engine:
            engine.stop_run()

    def open_visit(self, patient_id: str) -> bool:
        """End any other visit, and begin this patient's. Return False if it was open already."""
        from bci_online.session.patient.visits import Visit

        if self.visit and self.visit.is_todays(patient_id):
            return False
        self.end_visit()
        self.visit = Visit(patient_id)
        if self.plan:  # the last patient's side and model must go
            self.plan = Plan(self.plan.protocol)
        return True

    def reread_patient(self) -> None:
        """Take up an edit of the open visit's record. A corrected side overrules a chosen one."""
        if self.visit:
            side = self.visit.patient.affected_side
            self.visit.reread()
            if self.plan and self.visit.patient.affected_side != side:
                self.choose(side=None)

    def end_visit(self) -> None:
        """Disarm, and close the visit if one is open."""
        if self.engine:
            self.engine.disarm()  # they were armed for somebody else
        visit, self.visit = self.visit, None
        if visit:
            visit.close()

    def usual_connection(self) -> Connection | None:
        """Return the headset of the open visit's patient, if their record names one."""
        patient = self.visit.patient if self.visit else None
        if patient is None or not patient.source:
            return None
        options = {"board": BoardSettings(**patient.connection)}
        return Connection(patient.source, patient.profile, patient.channels, options=options)

    def run_settings(self) -> "RunSettings":
        """Return the run that `start` would begin now."""
        from bci_online.session.run_settings import RunSettings

        plan = self.plan
        assert plan, "choose a protocol first"
        decoding = plan.decoding(
            self.connection.events if self.connection else {}, self._cued_adapt
        )
        return RunSettings(
            plan.protocol, decoding, plan.side, plan.trials, plan.duration_s, visit=self.visit
        )

    def connect(self, connection: Connection) -> "Engine":
        """Replace any engine with one on `connection`. It reads nothing until it is started."""
        from bci_online.session.decoder_choice import warm_up
        from bci_online.session.engine import Engine

        self.disconnect()  # first, because a board takes only one connection
        if self.plan:
            with suppress(InputError):  # a bad plan is reported when it is to be used
                settings = self.run_settings()
                warm_up(settings.resolved(), settings.decoding)
        reopen = connection.open if self._windows and connection.kind == "file" else None
        engine = Engine(connection.open(), reopen=reopen, traces=self._windows)
        self.connection = connection
        self.attach(engine)
        return engine

    def attach(self, engine: "Engine") -> None:
        """Follow an engine, such as one that a benchmark has made."""
        self.engine, engine.on_change = engine, lambda _: self._on_change()
        self._on_change()

    def disconnect(self) -> None:
        """Finish any run, and release the source."""
        engine, self.engine, self.connection = self.engine, None, None
        if engine:
            self._on_change()
            engine.close()

    def arm(self, settings: "OutputSettings", stops: int) -> None:
        """Arm the outputs, unless the stop key has come since `self.stops` was `stops`."""
        engine = self._connected()
        if stops == self.stops:
            engine.arm(settings)
            self.wiring = settings
        if stops != self.stops:
            engine.disarm()

    def start(self, stops: int) -> None:
        """Start the plan, unless the stop key has come since `self.stops` was `stops`.

        The patient's record is filled in with whatever it lacks of this setup.
        """
        engine = self._connected()
        if stops != self.stops:
            return
        settings = self.run_settings()
        engine.start_run(settings)
        if stops != self.stops:
            engine.stop_run()
        if self.visit and (connection := self.connection):
            self.visit.remember(
                source=connection.spec,
                profile=connection.profile,
                channels=connection.channels,
                connection=asdict(connection.options.get("board", BoardSettings())),
                protocol=settings.protocol.name,
                affected_side=settings.side,
            )

    def close(self) -> None:
        """Finish any run, and release the source and the visit. It waits for the disk."""
        try:
            self.disconnect()
        finally:
            self.end_visit()

    def _connected(self) -> "Engine":
        if self.engine is None:
            raise InputError("No EEG is connected. Choose a source first.")
        return self.engine
