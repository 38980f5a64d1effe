"""Who cues a run, and what becomes of its trials on a pause, a skip or a break in the signal."""

import math

from bci_online.outputs.streams import Streams
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import OwnCues, Schedule, SourceCues, TrialPhase
from bci_online.session.run_settings import RunSettings
from bci_online.session.trials import Trials
from bci_online.session.triggers import TriggerController
from bci_online.sources.base import Marker, SourceInfo
from calibration_free.classes import class_of
from calibration_free.model.interface import Interval

PATIENCE_S = 15.0  # for a replay's first cue, before the user is told that none has come


class CueController:
    """Moves the schedule on, and opens and drops trials. `interval` is None with no model."""

    def __init__(
        self,
        protocol: Protocol,
        settings: RunSettings,
        info: SourceInfo,
        interval: Interval | None,
        log: Logbook,
        streams: Streams,
        trials: Trials,
        triggers: TriggerController,
    ) -> None:
        self._protocol, self._settings, self._interval = protocol, settings, interval
        self._log, self._streams, self._trials, self._triggers = log, streams, trials, triggers
        self.schedule = self._plan(info)
        self._other_events: set[str] = set()
        if info.origin == "replayed" and isinstance(self.schedule, OwnCues):
            log.notices.say(
                "cues",
                "This recording brings no cues. Its person never saw ours, so expect chance.",
            )

    @property
    def scene(self) -> TrialPhase:
        """What the participant is asked to do just now."""
        return self.schedule.scene

    @property
    def following(self) -> bool:
        """Whether the source's markers drive the trials."""
        return isinstance(self.schedule, SourceCues)

    def push(self, marker: Marker) -> None:
        """Record a marker of the source, and follow it if it cues one of our classes."""
        self._log.recorder.event(marker.time, "marker", label=marker.label)
        label = class_of(marker.label, self._settings.decoding.events)
        if self._protocol.self_paced:
            return
        if label in self._protocol.classes:
            self._follow(marker, str(label))
        elif len(self._other_events) < 8:
            self._other_events.add(marker.label)

    def miss_cues(self, ended: bool = False) -> None:
        """Tell the operator if the source's first cue is overdue."""
        if (ended or self._log.elapsed_s > PATIENCE_S) and self.following and not self.scene.trial:
            seen = ", ".join(sorted(self._other_events)) or "none"
            self._log.notices.say(
                "cues",
                f"No event so far cues {' or '.join(self._protocol.classes)} "
                f"(events seen: {seen}). Map them, as in --events T1=left_hand,T2=right_hand.",
            )

    def advance(self, time: float) -> None:
        """Enter each phase that has begun by the sample at `time`."""
        for scene in self.schedule.advance(time):
            self._triggers.release()
            self._log.recorder.event(scene.start, "scene", number=scene.number, phase=scene.phase)
            if scene.onset and scene.cue and not self.following:
                self._cue(scene.start, scene.cue)

    def interrupt(self, reason: str, clock_broke: bool = False) -> None:
        """Leave the trial, because there is no usable data. One of our own comes again."""
        time = self._log.time
        if time is not None and (clock_broke or not self.following):
            dropped = self._trials.abandon(math.inf, reason)
            self.schedule.interrupt(time, repeat=dropped or (clock_broke and self.following))

    def pause(self) -> None:
        """Hold the cues. One of our own trials that this cuts short comes again."""
        if not self.schedule.paused:
            dropped = self._leave_trial("paused")
            self.schedule.interrupt(self._log.now, repeat=dropped and not self.following)
            self.schedule.pause(self._log.now)
            self._log.event("pause")

    def resume(self) -> None:
        """Go on after `pause`."""
        if self.schedule.paused:
            self._trials.abandon(self._log.now, "paused")
            self.schedule.resume(self._log.now)
            self._log.event("resume")

    def skip(self) -> None:
        """Drop the trial under way for good, or cut the baseline or a gap short."""
        if not self.schedule.paused:
            self._leave_trial("skipped")
            self.schedule.skip(self._log.now)
            self._log.event("skip")

    def _plan(self, info: SourceInfo) -> Schedule:
        if self._protocol.self_paced:
            return Schedule(self._protocol)
        if info.has_cues and info.origin == "replayed":
            return SourceCues(self._protocol, self._settings.trials)
        return OwnCues(self._protocol, self._settings.trials, self._settings.seed)

    def _follow(self, marker: Marker, label: str) -> None:
        if not isinstance(self.schedule, SourceCues):
            self._leave_trial("the source took over the cues")
            self.schedule = SourceCues(self._protocol, self._settings.trials, self.scene)
            self._log.notices.say("source", "The source sends cues, so they now drive the trials.")
        self._log.notices.withdraw("cues")
        if not self.schedule.full and not self.schedule.paused:
            self.schedule.offer(marker.time, label, marker.duration_s)
            self._cue(marker.time, label)

    def _cue(self, onset: float, label: str) -> None:
        whole = (0.0, self._protocol.task_s)
        interval = self._triggers.admit(onset, self._interval) if self._interval else whole
        self._streams.cue(onset, label)
        self._trials.cue(onset, label, interval)

    def _leave_trial(self, reason: str) -> bool:
        self._triggers.release()
        return self._trials.abandon(self._log.now, reason)
