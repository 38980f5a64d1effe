"""The one way to a run, for the windows and the terminal: visit, plan, connect, arm, start.

The first window imports this module, so the engine is imported only when it is needed.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from bci_online.session.plan import Connection, Plan, Request
from bci_online.session.usual import earlier_limits, keep_cues, keep_limits, usual_cues
from bci_online.sources.base import BoardSettings
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings
    from bci_online.session.arming import Arming
    from bci_online.session.binding import Binding
    from bci_online.session.engine import Engine
    from bci_online.session.patient.visits import Visit
    from bci_online.session.protocol.definition import Protocol
    from bci_online.session.run_settings import RunSettings


class Controller:
    """Holds the visit, the plan and the connection, and owns the engine.

    `choose`, `binding`, `stop`, `disarm`, `take_break`, `operator_seen` and `set_sound` return at
    once, and any thread may call them. The others are slow and raise InputError; call them from one
    thread at a time.
    An armed run sends nothing unless `operator_seen` is called at least every 0.1 s.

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
        self.rig = ""  # ends the names of the LSL streams
        self.stops = 0  # presses of the stop key; one calls off what was asked for before it
        self._windows, self._cued_adapt, self._on_change = windows, cued_adapt, on_change
        self._arming: Arming | None = None  # made with the first engine, and outlasts it
        self._sound_works = False
        self._earlier_limits: dict[str, object] = {}

    def choose(self, **changes: Any) -> None:
        """Change fields of the plan. The first call must give a `protocol`.

        Outputs that were armed for the plan as it was are disarmed.
        """
        self.plan = replace(self.plan, **changes) if self.plan else Plan(**changes)
        self._verify()

    def follow(self, request: Request, protocol: "Protocol") -> None:
        """Plan what a command line asks for, after `open_visit`. `protocol` is if it names none."""
        self.rig = request.rig or self.rig
        self.choose(protocol=request.protocol or protocol, **request.choices)
        if request.confirms_side:
            self.choose(confirmed_side=self.run_settings().side_against_record())

    def operator_seen(self) -> None:
        """Give a sign of life, from the thread that shows the cues and hears the stop key."""
        if engine := self.engine:
            engine.arming.gate.operator_seen()

    def set_sound(self, works: bool) -> None:
        """Say whether the patient can be spoken to. Until then it is taken that they cannot."""
        self._sound_works = works
        if self._arming:
            self._arming.set_sound(works)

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

    def take_break(self) -> None:
        """The patient's key: as `disarm`, but any run is paused, and records why."""
        if engine := self.engine:
            engine.take_break()
        self.disarm()

    def open_visit(self, patient_id: str) -> bool:
        """End any other visit, and begin this patient's. Return False if it was open already."""
        from bci_online.session.patient.visits import Visit

        if self.visit and self.visit.is_todays(patient_id):
            return False
        self.end_visit()
        self.visit = Visit(patient_id)
        self._earlier_limits = earlier_limits(self.visit.patient)
        if self.plan:  # the last patient's side and model must go
            self.plan = Plan(self.plan.protocol)
        return True

    def reread_patient(self) -> None:
        """Take up an edit of the open visit's record. A corrected side overrules a chosen one."""
        if self.visit:
            side = self.visit.patient.affected_side
            self.visit.reread()
            if self.visit.patient.affected_side == side:
                self._verify()  # the difficulty is one of the limits
                return
            if self.engine:  # in a run too
                self.engine.arming.gate.disarm("the side changed")
            if self.plan:
                self.choose(side=None, confirmed_side=None)

    def end_visit(self) -> None:
        """Disarm, and close any visit. InputError in a run, which belongs to one patient."""
        if self.engine:
            self.engine.arming.gate.disarm("the patient changed")
            if self.engine.state.run:
                raise InputError("The patient cannot change during a run. Stop the run first.")
        self._earlier_limits = {}
        visit, self.visit = self.visit, None
        if visit:
            visit.close()

    def usual_connection(self) -> Connection | None:
        """Return the headset of the open visit's patient, if their record names one."""
        patient = self.visit.patient if self.visit else None
        if patient is None or not patient.source:
            return None
        options: dict[str, Any] = {"board": BoardSettings(**patient.connection)}
        events, cues_from = usual_cues(patient)
        if cues_from:
            options["cues_from"] = cues_from
        return Connection(patient.source, patient.profile, patient.channels, None, events, options)

    def run_settings(self) -> "RunSettings":
        """Return the run that `start` would begin now."""
        from bci_online.session.run_settings import RunSettings

        plan = self.plan
        assert plan, "choose a protocol first"
        if self.visit and plan.false_rate is None:
            plan = replace(plan, false_rate=self.visit.difficulty.false_rate)
        decoding = plan.decoding(
            self.connection.events if self.connection else {}, self._cued_adapt
        )
        return RunSettings(
            plan.adjusted,
            decoding,
            plan.side,
            plan.trials,
            plan.duration_s,
            visit=self.visit,
            confirmed_side=plan.confirmed_side,
            rig=self.rig,
            earlier_limits=self._earlier_limits,
            menu=plan.menu,
            player=plan.player,
        )

    def connect(self, connection: Connection) -> "Engine":
        """Replace any engine with one on `connection`. It reads nothing until it is started."""
        from bci_online.session.arming import Arming
        from bci_online.session.decoder_choice import warm_up
        from bci_online.session.engine import Engine

        self.disconnect()  # first, because a board takes only one connection
        if self.plan:
            with suppress(InputError):  # a bad plan is reported when it is to be used
                settings = self.run_settings()
                warm_up(settings.resolved(), settings.decoding)
        reopen = connection.open if self._windows and connection.kind == "file" else None
        self._arming = self._arming or Arming(attended=True)
        self._arming.set_sound(self._sound_works)
        engine = Engine(connection.open(), None, reopen, self._windows, self._arming)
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
            engine.arming.gate.disarm("the EEG stream changed")
            self._on_change()
            engine.close()

    def binding(self, outputs: "OutputSettings") -> "Binding":
        """Return what `arm` would bind now, for the operator to see. InputError if it cannot."""
        return self._connected().binding_for(outputs, self.run_settings() if self.plan else None)

    def arm(self, outputs: "OutputSettings", stops: int, shown: "Binding | None" = None) -> None:
        """Arm the outputs, unless the stop key has come since `self.stops` was `stops`.

        They are armed for the run under way, else for the plan. If that is not what the operator
        was `shown`, InputError says so.
        """
        engine = self._connected()
        self.reread_patient()  # another program may have corrected the side
        if stops == self.stops:
            self.rig = outputs.rig
            engine.arm(outputs, self.run_settings() if self.plan else None, shown)
            self.wiring = outputs
        if stops != self.stops:
            engine.disarm()
        self._verify()  # the plan may have changed while the ports were opening
        if engine.state.run:
            self._keep_limits()

    def check_wiring(self, outputs: "OutputSettings", side: str, stops: int) -> None:
        """Switch the receiver of the left or right hand on for a second. Ask the user first."""
        if stops == self.stops:
            self._connected().check_wiring(outputs, f"{side}_hand")

    def start(self, stops: int) -> None:
        """Start the plan, unless the stop key has come since `self.stops` was `stops`.

        The patient's record is filled in with whatever it lacks of this setup.

        Raises:
            SideAgainstRecord: until the plan's `confirmed_side` is the side that it trains.
        """
        from bci_online.session.protocol.definition import is_listed

        self.reread_patient()
        engine, plan = self._connected(), self.plan
        if stops != self.stops:
            return
        engine.start_run(self.run_settings())
        if stops != self.stops:
            engine.stop_run()
        self._keep_limits()
        if plan and self.visit and (connection := self.connection):
            self.visit.remember(
                source=connection.spec,
                profile=connection.profile,
                channels=connection.channels,
                connection=asdict(connection.options.get("board", BoardSettings())),
                # The name of a file from elsewhere could load a namesake with other limits.
                protocol=plan.protocol.name if is_listed(plan.protocol) else None,
                affected_side=plan.side,
            )
            keep_cues(self.visit.patient, connection, engine.state.source)

    def close(self) -> None:
        """Finish any run, and release the source and the visit. It waits for the disk."""
        self.disarm()
        try:
            self.disconnect()
        finally:
            self.end_visit()

    def _verify(self) -> None:
        engine = self.engine
        if engine and self.plan and not engine.state.run:  # a run is not changed by the plan
            engine.verify(self.run_settings())

    def _keep_limits(self) -> None:
        from bci_online.session.binding import trigger_limits

        binding = self._arming.binding if self._arming else None
        if self.visit and binding and not binding.protocol.self_paced:
            limits = trigger_limits(binding.protocol)
            if limits != self._earlier_limits and not binding.outputs.test_mode:
                keep_limits(self.visit.patient, limits)
                self._earlier_limits = dict(limits)

    def _connected(self) -> "Engine":
        if self.engine is None:
            raise InputError("No EEG is connected. Choose a source first.")
        return self.engine
