"""Who cues a run, and what becomes of its trials on a pause, a skip or a break in the signal."""

import math

from bci_online.outputs.streams import Streams
from bci_online.session.arming import Arming
from bci_online.session.cue_plan import CuePlan, has_cues
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.schedule import CATCH, OwnCues, Schedule, SourceCues, TrialPhase
from bci_online.session.run_settings import RunSettings
from bci_online.session.state import Announcement, AnnouncementKind
from bci_online.session.trials import Trials
from bci_online.session.triggers import TriggerController
from bci_online.sources.base import Marker, SourceInfo
from bci_online.sources.cues import RunCues
from calibration_free.classes import RESTING, class_of
from calibration_free.model.interface import Interval

_BACK_S = 1.0  # of EEG after a loss, before the participant is told that the run goes on
_NOT_CHOSEN = "the cues came from a source that was not chosen"
_OTHER_RUN = "this is not the run that they were armed for"


class CueController:
    """Moves the schedule on, and opens and drops trials. `interval` is None with no model.

    Attributes:
        markers: which of the source's markers belong to this run.
        announcement: the newest break, of which the participant is to be told.
    """

    def __init__(
        self,
        settings: RunSettings,
        info: SourceInfo,
        interval: Interval | None,
        log: Logbook,
        arming: Arming,
        streams: Streams,
        trials: Trials,
        triggers: TriggerController,
    ) -> None:
        self._protocol = protocol = settings.resolved()
        self._settings, self._interval, self._log, self._arming = settings, interval, log, arming
        self._streams, self._trials, self._triggers = streams, trials, triggers
        self.announcement: Announcement | None = None
        self.markers = RunCues(
            info,
            settings.decoding.events,
            () if protocol.self_paced else protocol.classes,
            only_chosen=bool(settings.visit or arming.binding),
            trial_s=protocol.task_s,
        )
        self.schedule = self._plan(info)
        self._armed_by: int | None = None  # the number of the arming that the cues are bound by
        self._entered = -1  # the number of the last scene that the triggers were told of
        self._back_at: float | None = None  # in elapsed seconds, while the signal counts as lost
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

    def can_keep_to(self, plan: CuePlan) -> bool:
        """Tell whether the cues followed so far, if any, came by the routes that `plan` allows."""
        return not self.following or (plan.by_source and self.markers.routes == plan.routes)

    def follow_arming(self) -> None:
        """Keep an armed run to what was confirmed, or else disarm. Call it before any cue."""
        armings, binding = self._arming.gate.state.armings, self._arming.binding
        if binding is None:
            self._armed_by = None
        elif armings != self._armed_by:
            visit = self._settings.visit
            if (binding.visit, binding.protocol) != (visit.key if visit else "", self._protocol):
                self._arming.gate.disarm(_OTHER_RUN)
                return
            if not self.can_keep_to(binding.cues):  # a stream took over while the ports opened
                self._arming.gate.disarm(_NOT_CHOSEN)
                return
            self.markers.keep_chosen()
            self._armed_by = armings
            if binding.cues.by_source:
                self._hand_over()

    def push(self, marker: Marker) -> None:
        """Record an admitted marker, and follow it if it is a cue."""
        self._log.recorder.event(marker.time, "marker", label=marker.label)
        if label := self.markers.cue(marker):
            self._follow(marker, label)
            return
        other = class_of(marker.label, self._settings.decoding.events)
        if other is None or other in self._protocol.classes:
            return
        if self.following:  # the participant has been asked for something else
            self._triggers.bar(before=marker.time)
        if other not in RESTING:
            lasts_s = max(marker.duration_s, self._protocol.task_s)
            self._triggers.busy(marker.time, marker.time + lasts_s)
        elif other == CATCH:
            self._offer(marker, CATCH)

    def advance(self, time: float) -> None:
        """Enter each phase that has begun by the sample at `time`."""
        if self._back_at is not None and self._log.elapsed_s >= self._back_at:
            self._announce("resumed")
        self._enter(self.scene)
        for scene in self.schedule.advance(time):
            self._log.recorder.event(scene.start, "scene", number=scene.number, phase=scene.phase)
            if scene.onset and scene.cue and not self.following:
                self._cue(scene.start, scene.cue)
            self._enter(scene)

    def interrupt(self, reason: str, clock_broke: bool = False) -> None:
        """Leave the trial, because there is no usable data. One of our own comes again."""
        time = self._log.time
        if time is None:
            return
        self._triggers.bar(before=math.inf)  # a source's trial goes on, but we say to relax
        if not self.schedule.paused:
            if self._back_at is None:
                self._announce("lost")
            self._back_at = self._log.elapsed_s + _BACK_S
        if clock_broke or not self.following:
            dropped = self._trials.abandon(math.inf, reason)
            self.schedule.interrupt(time, repeat=dropped or (clock_broke and self.following))
            self._enter(self.scene)

    def pause(self) -> None:
        """Hold the cues. One of our own trials that this cuts short comes again."""
        if not self.schedule.paused:
            dropped = self._leave_trial("paused")
            self.schedule.interrupt(self._log.now, repeat=dropped and not self.following)
            self.schedule.pause(self._log.now)
            self._break("pause", "paused")

    def resume(self) -> None:
        """Go on after `pause`."""
        if self.schedule.paused:
            self._trials.abandon(self._log.now, "paused")
            self.schedule.resume(self._log.now)
            self._break("resume", "resumed")

    def skip(self) -> None:
        """Drop the trial under way for good, or cut the baseline or a gap short."""
        if not self.schedule.paused:
            in_trial = self.scene.cue is not None
            self._leave_trial("skipped")
            self.schedule.skip(self._log.now)
            self._break("skip", "skipped" if in_trial else None)

    def _plan(self, info: SourceInfo) -> Schedule:
        if self._protocol.self_paced:
            return Schedule(self._protocol)
        binding = self._arming.binding
        replayed = (
            info.origin == "replayed" and info.has_cues and has_cues(info, self.markers.routes)
        )
        if binding.cues.by_source if binding else replayed:
            return SourceCues(self._protocol, self._settings.trials)
        return OwnCues(self._protocol, self._settings.trials, self._settings.seed)

    def _follow(self, marker: Marker, label: str) -> None:
        if not self.following:
            if self._armed_by is not None:
                self._log.notices.say(
                    "source",
                    "The source sends cues, but the outputs were armed for the protocol's own, "
                    "which go on. To follow the source's, map them (--events).",
                )
                return
            self._hand_over()
            self._log.notices.say("source", "The source sends cues, so they now drive the trials.")
        self._log.notices.withdraw("cues")
        if self._offer(marker, label):
            self._cue(marker.time, label)
        else:  # a cue past the last trial still ends that one
            self._triggers.bar(before=marker.time)

    def _hand_over(self) -> None:
        if not self.following:
            self._leave_trial("the source took over the cues")
            self.schedule = SourceCues(self._protocol, self._settings.trials, self.scene)
            self._enter(self.scene)

    def _offer(self, marker: Marker, label: str) -> bool:
        schedule = self.schedule
        if not isinstance(schedule, SourceCues) or schedule.full or schedule.paused:
            return False
        schedule.offer(marker.time, label, marker.duration_s)
        return True

    def _cue(self, onset: float, label: str) -> None:
        self._streams.cue(onset, label)
        self._log.recorder.cue(onset, label)
        if label not in self._protocol.classes:  # a catch trial is not scored
            return
        interval = (0.0, self._protocol.task_s)
        if self._interval:
            interval = self._triggers.admit(onset, self._interval, self._armed_by)
        self._trials.open(onset, label, interval, armed=self._armed_by is not None)

    def _enter(self, scene: TrialPhase) -> None:
        if scene.number != self._entered and self._log.time is not None:
            self._entered = scene.number
            self._triggers.enter(scene)

    def _leave_trial(self, reason: str) -> bool:
        self._triggers.release()
        return self._trials.abandon(self._log.now, reason)

    def _break(self, event: str, announced_as: AnnouncementKind | None) -> None:
        self._enter(self.scene)
        self._log.event(event)
        if announced_as:
            self._announce(announced_as)

    def _announce(self, kind: AnnouncementKind) -> None:
        number = self.announcement.number + 1 if self.announcement else 1
        self.announcement, self._back_at = Announcement(number, kind), None
