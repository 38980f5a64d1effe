"""Follows the open visit through its plan, and takes the patient's requests for a break."""

import math
import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QObject

from bci_online.gui.break_key import BreakKey
from bci_online.gui.bridge import EngineBridge
from bci_online.gui.stage.narrator import ANNOUNCEMENTS
from bci_online.gui.stage.sound import Sound
from bci_online.gui.tasks import background
from bci_online.records.text import clock
from bci_online.session.patient.visit_plan import (
    Progress,
    VisitPlan,
    load_plan,
    run_seconds,
    trials_for,
)
from bci_online.session.patient.visits import Visit
from bci_online.session.protocol.definition import Protocol, load_protocol
from bci_online.translations import tr
from calibration_free.errors import InputError, describe

CALL_S = 8.0  # before a break ends, the patient is told so


class VisitGuide(QObject):
    """What the strip over the pages shows and acts on. It never arms the outputs.

    Attributes:
        progress: of the open visit; its plan is empty if there is none.
        goes_on: whether the next run is to start by itself when the break is over.
        break_asked: from the patient's key, until a run starts or goes on.
        now: the clock of the breaks, in seconds.
    """

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self._bridge, self._sound = bridge, sound
        self.now: Callable[[], float] = time.monotonic
        self.progress = Progress(VisitPlan())
        self.goes_on = self.break_asked = self.was_armed = False
        self._protocols: list[Protocol] = []  # of each planned run
        self._visit: Visit | None = None
        self._counted = bridge.state.result if bridge.state else None
        self._active = self._called = False
        self.key = BreakKey(self, lambda: bridge.running or bool(bridge.visit and bridge.state))
        self.key.pressed.connect(self.take_break)
        bridge.changed.connect(self._follow)
        bridge.arranged.connect(self.follow_visit)
        bridge.stopping.connect(self.wait)

    def reload(self) -> None:
        """Read the open visit's plan again. What has been done stays done."""
        plan, protocols = VisitPlan(), []
        try:
            if self._visit:
                stored = load_plan(self._visit.patient)
                plan, protocols = stored, [_planned(run.protocol) for run in stored.runs]
        except InputError as error:
            self._bridge.failed.emit(describe(error))
        self.progress.plan, self._protocols = plan, protocols
        self.progress.place = min(self.progress.place, len(plan.runs))
        self.wait()

    def choose_next(self) -> None:
        """Make the run that is due the bridge's plan. Outputs armed for another are disarmed."""
        bridge, protocol = self._bridge, self._protocols[self.progress.place]
        trials = trials_for(protocol, self.progress.repetitions_due)
        if bridge.plan is None or bridge.plan.protocol != protocol:
            bridge.use(protocol)
        bridge.choose(trials=trials, duration_s=None)

    def skip(self) -> None:
        """Leave out the run that is due."""
        if self.progress.due:
            self.progress.skip()
            self.wait()
            self.preselect()

    def preselect(self) -> None:
        """Have the signal check, the introduction and the arming be about the run that is due."""
        if self.progress.due and not self._bridge.running:
            self.choose_next()

    def wait(self) -> None:
        """Leave the start of the next run to the therapist."""
        self.goes_on = False

    def break_is_over(self) -> bool:
        """Tell whether the next run should start by itself now. Shortly before, say so aloud."""
        left_s = self.progress.break_left_s(self.now())
        if self.goes_on and left_s <= CALL_S and not self._called:
            self._called = True
            call = tr("The break is nearly over. Please get ready.")
            if self._protocols[self.progress.place].eyes_closed:
                call = f"{call} {tr('Close your eyes.')}"
            self._sound.announce(call, "resumed")
        return self.goes_on and left_s == 0

    def take_break(self) -> None:
        """Switch the outputs off and hold everything, as the patient asks. Say so, and log it."""
        bridge, state, visit = self._bridge, self._bridge.state, self._bridge.visit
        armed = bool(state and state.outputs.armed)
        again = self.break_asked and not armed
        self.was_armed = armed or (self.break_asked and self.was_armed)
        self.break_asked = True
        self.wait()
        bridge.controller.take_break()
        run = state.run if state else None
        if run is None or run.paused:  # else the run's pause is announced
            sentence, tone = ANNOUNCEMENTS["paused"]
            self._sound.announce(tr(sentence), tone)
        if run is None and visit and not again:
            background(self, visit.note_break, lambda _: None, bridge.failed.emit)

    def words(self) -> str:
        """Say where the visit stands: the run, the repetitions and the time left."""
        progress, state = self.progress, self._bridge.state
        run, due, plan = state.run if state else None, progress.due, progress.plan
        efforts = run.rates.efforts if run else 0
        done = progress.repetitions + efforts
        if not plan.runs:
            return "No visit plan" + f" · {done} repetitions" * bool(done)
        repetitions = f"{done} of {plan.repetitions} repetitions"
        if due is None:
            return f"The plan is done · {repetitions}"
        planned = bool(run and run.protocol.name == due.protocol)
        lengths_s = [
            run_seconds(protocol, each.repetitions)
            for protocol, each in zip(self._protocols, plan.runs, strict=True)
        ]
        left_s = progress.seconds_left(lengths_s, self.now(), efforts * planned)
        return f"{self._place(planned)} · {repetitions} · {math.ceil(left_s / 60)} min left"

    def _place(self, planned: bool) -> str:
        progress = self.progress
        number = f"{progress.place + 1} of {len(progress.plan.runs)}"
        if self._bridge.running:
            return f"Run {number}" if planned else "An extra run"
        if left_s := progress.break_left_s(self.now()):
            return f"Break {clock(math.ceil(left_s))}" + ", then it goes on" * self.goes_on
        return "The break is over" if progress.break_ends else f"Next is run {number}"

    def follow_visit(self) -> None:
        """Take up the bridge's visit, if it is another, and choose its first run."""
        if self._bridge.visit is not self._visit and not self._bridge.busy:
            self._visit, self.progress = self._bridge.visit, Progress(VisitPlan())
            self.break_asked = False
            self.reload()
            self.preselect()

    def _follow(self) -> None:
        state = self._bridge.state
        active = bool(state and state.run and not state.run.paused)
        if active and not self._active:
            self.break_asked, self.progress.break_ends = False, None
            self.wait()
        self._active = active
        result = state.result if state else None
        if result is None or result is self._counted:
            return
        self._counted, finished = result, result.ending == "finished"
        progress = self.progress
        count = partial(progress.count, result.protocol.name, result.rates.efforts, finished)
        if self._visit is None:
            self.break_asked = False
        elif count(self.now()):
            unarmed = not (progress.plan.outputs or self.break_asked)
            self.goes_on = finished and unarmed and progress.break_ends is not None
            self._called = False
            self._bridge.choose(trials=None)
            self.preselect()


def _planned(name: str) -> Protocol:
    try:
        return load_protocol(name)
    except InputError as error:
        raise InputError(
            f"The visit plan names the protocol '{name}', which cannot be read here. "
            "Choose another in the plan."
        ) from error
