"""What the participant is shown and told just now. Every view of the stage draws this."""

import time
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from bci_online.gui.bridge import EngineBridge, marks
from bci_online.gui.canvas import Glide
from bci_online.gui.stage.activities import Activities
from bci_online.gui.stage.audience import audience_of
from bci_online.gui.stage.narrator import Narrator, shows_rewards
from bci_online.gui.stage.scene import HANDS, SUCCESS_S, Moment, prepare
from bci_online.gui.stage.sound import Sound
from bci_online.gui.tasks import background
from calibration_free.classes import RESTING

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol
    from bci_online.session.state import RunState

_FADE_S = 0.6


class StimulusPresenter(QObject):
    """Follows the engine's state, sounds it, and keeps what moves on the stage.

    Attributes:
        run: the run under way, if there is one.
        ended: the protocol of the run that has just ended for this patient, if one has.
        balance: the decoder's verdict, from -1 for the left hand to 1 for the right.
        effort: `RunState.effort`, smoothed.
        moved: emitted when the stage must be painted again.
        decision_painted: emitted with the seconds from each decision to its paint.
    """

    moved = pyqtSignal(arguments=[])
    decision_painted = pyqtSignal(float, arguments=["latency_s"])

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self.bridge, self._sound = bridge, sound
        self.audience = audience_of(bridge)
        self.activities = Activities(sound, self._animate)
        self.run: RunState | None = None
        self.ended: Protocol | None = None
        self.balance, self.effort = Glide(), Glide(0.12)
        self._forward, self._hand = Glide(0.16), "right_hand"
        self._succeeded: float | None = None  # time.monotonic() of the success that is shown
        self._fades: float | None = None  # and when it begins to fade
        self._narrator = Narrator(sound)
        self._painted_scene, self._painted_decisions = -1, 0
        self._backdrop: object = None
        self._prepared: object = None
        self._ticked = 0.0
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.setInterval(16)
        self._frames.timeout.connect(self._frame)
        bridge.changed.connect(self._follow)
        bridge.arranged.connect(self._prepare)
        self.audience.changed.connect(self._turn_to_audience)
        self._prepare()

    @property
    def protocol(self) -> "Protocol | None":
        """The protocol whose stage is set: the run's, the last run's, or the next one's."""
        plan = self.bridge.plan
        return self.run.protocol if self.run else self.ended or (plan.protocol if plan else None)

    @property
    def success_s(self) -> float | None:
        """Seconds since the success that is being shown; None if none is."""
        now = time.monotonic()
        if self._succeeded is None or (self._fades is not None and now > self._fades + _FADE_S):
            return None
        return now - self._succeeded

    def moment(self, sign: str = "") -> Moment:
        """Return the scene of the forearms at this instant, with a sign at its centre or none."""
        if (success_s := self.success_s) is None:
            resting = self.run is not None and self.run.scene.cue in RESTING
            opening = 0.0 if resting else self.effort.value
            return Moment(self._hand, self._forward.value, opening, sign=sign)
        fading = 0.0 if self._fades is None else max(0.0, time.monotonic() - self._fades) / _FADE_S
        return Moment(self._hand, 1.0, self.effort.value, success_s, fading, sign)

    def painted(self, run: "RunState | None") -> None:
        """Tell the engine that this scene and decision have reached the screen."""
        if run is None:
            return
        if run.scene.number != self._painted_scene:
            self._painted_scene = run.scene.number
            self.bridge.send(lambda engine: engine.painted(run.scene.number))
        if run.decisions != self._painted_decisions:
            self._painted_decisions, latency = run.decisions, time.perf_counter() - run.decided_at
            self.bridge.send(lambda engine: engine.feedback_painted(latency))
            self.decision_painted.emit(latency)

    def _turn_to_audience(self) -> None:
        self.ended = None
        self._prepare()

    def _prepare(self) -> None:
        appearance, garden = self.audience.appearance, self.audience.garden
        protocols = (self.protocol, self.bridge.plan.protocol if self.bridge.plan else None)
        needed = any(protocol and protocol.feedback == "hand" for protocol in protocols)
        if needed and (appearance, garden.earlier) != self._prepared:
            self._prepared = appearance, garden.earlier
            work = partial(prepare, appearance, garden)
            background(self, work, lambda _: None, self.bridge.failed.emit)
        self.moved.emit()

    def _follow(self) -> None:
        state = self.bridge.state
        before, run = self.run, state.run if state else None
        self.run = run
        if (backdrop := (marks(state), state and state.fault)) != self._backdrop:
            self._backdrop = backdrop
            self.moved.emit()
        if run is None:
            if before:
                self._end(before)
            return
        if before is None or before.recording != run.recording:
            before = None
            self._begin()
        self._narrator.follow(run)
        if earned := run.rewards - (before.rewards if before else 0):
            self._succeed(run, earned)
        if not before or run.scene.number != before.scene.number:
            self._enter(run)
        elif (run.decisions, run.reason, earned) == (before.decisions, before.reason, 0):
            return
        if run.protocol.self_paced:
            self.activities.follow(run)
        else:
            self._aim(run)
        self._animate()

    def _begin(self) -> None:
        self.audience.begin_run()
        self.activities.begin()
        self.ended, self._succeeded = None, None
        self._narrator = Narrator(self._sound)
        self._painted_scene, self._painted_decisions = -1, 0

    def _end(self, last: "RunState") -> None:
        self.ended = last.protocol
        self._narrator.end(last.protocol, self.audience.garden.today)
        self._withdraw()
        self._animate()

    def _enter(self, run: "RunState") -> None:
        phase, cue = run.scene.phase, run.scene.cue
        if phase == "cue":  # nothing of the last trial may stand in a cue's way
            self._succeeded = None
            for glide in (self.balance, self.effort, self._forward):
                glide.jump(0)
        if phase in ("cue", "feedback") and cue in HANDS:
            self._hand = cue
            self._forward.aim(1)
        else:
            self._withdraw()

    def _withdraw(self) -> None:
        """Let a success play out, or bring the hand quietly back."""
        if self._succeeded is None:
            self._forward.aim(0)
            self.effort.aim(0)
        elif self._fades is None:
            self._forward.jump(0)
            self._fades = max(time.monotonic(), self._succeeded + SUCCESS_S - _FADE_S)

    def _succeed(self, run: "RunState", earned: int) -> None:
        self.audience.reward(earned)
        if shows_rewards(run.protocol):
            self._succeeded, self._fades = time.monotonic(), None
            self.effort.aim(1)
            if run.scene.phase != "feedback":
                self._withdraw()

    def _aim(self, run: "RunState") -> None:
        shown = run.probabilities if run.scene.phase == "feedback" else None
        sure = dict(zip(run.classes, shown or (), strict=False))
        self.balance.aim(sure.get("right_hand", 0) - sure.get("left_hand", 0))
        if self._succeeded is None:
            self.effort.aim(run.effort)

    def _animate(self) -> None:
        if not self._frames.isActive():
            self._ticked = time.monotonic()
        self._frames.start()  # afresh, so that no second paint follows on this one's heels
        self.moved.emit()

    def _frame(self) -> None:
        run, now, success_s = self.run, time.monotonic(), self.success_s
        if self._fades is not None and self._succeeded is not None and now >= self._fades:
            self.effort.jump(0)
        if self._succeeded is not None and success_s is None:
            self._succeeded = None
        if run and run.protocol.self_paced:
            moving = self.activities.advance(run, now - self._ticked)
        else:
            moving = any(glide.moving for glide in (self.balance, self.effort, self._forward))
            moving |= success_s is not None and (success_s < SUCCESS_S or self._fades is not None)
        self._ticked = now
        if not moving:
            self._frames.stop()
        self.moved.emit()
