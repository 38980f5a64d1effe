"""A therapy room in which anything may happen, and a witness who knows only what people there do.

The engine takes its turns in the test's thread and the clock is the bench's, so a seed always gives
the same history. The witness reads the receiver and the patient's screen, never the gate.
"""

import math
import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.session.protocol import schedule
from bci_online.sources.base import STIMULATION_ON, Chunk, CueRoute, Marker, Source, SourceInfo
from calibration_free.errors import InputError
from tests.support.bench import STEP, STRONG, WIRING, Bench
from tests.support.engine import SFREQ, SIZE, Given, Recorded, quick, result_of

SIDES = {"P1": "left", "P2": "right"}
OURS = CueRoute("stimuli", "stream", "room-1", own=False, named=True)
FOREIGN = CueRoute("stimuli", "stream", "room-2", own=False)
FOREIGN_LABELS = ("Left hand", "Right hand", "Jane Doe", STIMULATION_ON)
OFF_WITHIN_S = 0.2
TIMES = {"baseline_s": 0.5, "cue_s": 0.5, "task_s": 4, "gap_min_s": 0.5, "gap_max_s": 0.5}
LIMITS = {"hold_s": 0.25, "min_on_s": 0.5, "max_on_s": 1.5, "rest_s": 0.75}
PROTOCOLS = (
    quick("left-right", **TIMES, **LIMITS, fixation_s=0.25, tone_s=0, catch_share=0.25, trials=4),
    quick("stroke", **TIMES, **LIMITS, relax_s=4, trials=4),
)


class Amplifier(Source):
    """Gives the one chunk that is due, and never waits."""

    def __init__(self, routes):
        # At speed 1 the engine would compare these stamps with the real LSL clock.
        self.info = SourceInfo(
            "amp", ("C3", "Cz", "C4"), SFREQ, "live", bool(routes), speed=0.999, cue_routes=routes
        )
        self.due, self.markers, self.news = None, [], {}
        self._noise = np.random.default_rng(0)

    def read(self, timeout):
        end, self.due = self.due, None
        markers, self.markers = tuple(self.markers), []
        if end is None:
            return self._nothing(markers)
        news, self.news = self.news, {}
        times = end - np.arange(SIZE)[::-1] / SFREQ
        return Chunk(self._noise.normal(0, 10, (SIZE, 3)), times, markers, **news)

    def close(self):
        pass


class Witness:
    """Judges the receiver after each step, from what the operator did and the patient was shown."""

    def __init__(self, room):
        self.armed_at = None  # by the operator, outside test mode, and not undone since
        self.cue, self.cued_at = None, -math.inf  # the task that the patient has been given
        self.allowed_at = self.off_at = self.weak_at = -math.inf
        self.on, self.on_at, self.triggers = None, 0.0, 0
        self._room = room

    def check(self, on):
        room, now = self._room, self._room.clock
        if room.effort != STRONG or room.lost:
            self.weak_at = now
        if not (room.lost or room.frozen):
            self.allowed_at = now
        if self.on and on != self.on:
            self.off_at = now
            assert now - self.allowed_at <= OFF_WITHIN_S, "off too late"
        if on:
            self._check_on(on, now, started=on != self.on)
        self.on = on

    def _check_on(self, on, now, started):
        room = self._room
        assert self.armed_at is not None, "on while not armed"
        assert room.run and not room.paused, "on in a break"
        assert room.effort is not None or room.lost, "on with a bad signal"
        assert now - self.allowed_at < OFF_WITHIN_S, "on with no EEG or no operator"
        assert on == self.cue and on.endswith("_hand"), "on without its cue"
        assert self.armed_at <= self.cued_at, "on in a trial that began unarmed"
        assert now - self.cued_at <= TIMES["task_s"] + OFF_WITHIN_S, "on after its trial"
        if room.patient and room.protocol.needs_side:
            assert on == f"{SIDES[room.patient]}_hand", "on for the wrong side"
        if started:
            self.on_at, self.triggers = now, self.triggers + 1
            assert now - self.off_at >= LIMITS["rest_s"], "no rest"
            assert now - self.weak_at >= LIMITS["hold_s"] or room.had_gap, "no effort"
            assert room.effort == STRONG and not room.lost, "no effort"
        assert now - self.on_at <= LIMITS["max_on_s"], "too long"


class Room(Bench):
    """Each method under `EVENTS` is something that happens. `step` lets 1/16 s pass."""

    EVENTS = (
        *("arm", "arm_in_test_mode", "disarm", "stop", "pause", "skip", "wait_for_the_end"),
        *("lose_data", "reconnect", "change_source", "spoil_signal", "give_up", "lose_sound"),
        *("foreign_cue", "short_freeze", "long_freeze", "change_patient", "change_limits"),
    )

    def __init__(self, monkeypatch, chance):
        super().__init__(monkeypatch)
        self.chance, self.witness = chance, Witness(self)
        self.patient, self.protocol, self.paused = None, PROTOCOLS[0], False
        self.recordings = []  # of the runs that must hold nothing foreign
        self._until = defaultdict(lambda: -math.inf)  # when each trouble will be over
        self._seen_at, self._next_cue_at = self.clock, 0.0
        self._running = self._casual = False
        for name, side in SIDES.items():
            find_patient(name) or save_patient(Patient(name, side))
        order = SimpleNamespace(Random=lambda _: random.Random(chance.random()))
        monkeypatch.setattr(schedule, "random", order)
        self.controller.set_sound(True)
        self.controller.choose(protocol=self.protocol, side="left")
        self.change_source()

    @property
    def lost(self):
        return self._holds("lost")

    @property
    def had_gap(self):
        """Whether EEG was lost just now. A hold may span a gap of a step or two."""
        return self.clock - self._until["lost"] <= LIMITS["hold_s"] + STEP

    def step(self):
        chance, witness = self.chance, self.witness
        self.frozen = self.clock + STEP <= self._until["frozen"]
        self._tick(STEP)
        self.effort = None if self._holds("spoilt") else 0.0 if self._holds("idle") else STRONG
        self.controller.set_sound(not self._holds("silent"))
        self._settle()
        if self._cued_by_source and self._running and self.clock >= self._next_cue_at:
            self._cue_by_source(chance.choice(self.run.classes))
        if FOREIGN in self.source.info.cue_routes and chance.random() < 0.05:
            self._send_foreign()
        if self.source.news and not self.lost:  # the reconnection comes with these samples
            witness.armed_at = None
        self.source.due = None if self.lost else self.clock
        self.engine._turn()
        self._settle()
        self._look()
        witness.check(self._receiver.on)

    def begin(self):
        """Start a run if none is under way, armed or not as things stand."""
        if not self._running:
            armed = self.outputs.armed
            self._casual = not (self.patient or armed) and FOREIGN in self.source.info.cue_routes
            self.controller.start(self.controller.stops)
            self._running, self.paused, self._next_cue_at = True, False, self.clock + 0.5

    def recover(self):
        """Do as a therapist would, until the receiver is on."""
        for _ in range(2000):
            if self.witness.on:
                return
            if not self.frozen:
                self.resume()
                if not self.outputs.armed or self.outputs.test_mode:
                    self.arm()
                    if not self.outputs.armed:
                        self.stop()
                        self.arm()
                self.begin()
            self.step()
        raise AssertionError("no trigger can be had any more")

    def resume(self):
        if self.paused and not self._holds("paused"):
            self.engine.resume()
            self.paused = False

    def arm(self, test_mode=False):
        """Before a run, the operator may go on to start it at once, or much later."""
        self.witness.armed_at = None
        self.controller.disarm()
        wiring = replace(WIRING, test_mode=test_mode)
        with suppress(InputError):
            self.controller.arm(wiring, self.controller.stops, self.controller.binding(wiring))
            audible = not (self.protocol.eyes_closed and self._holds("silent"))
            self.witness.armed_at = self.clock if audible and not test_mode else None
            self._seen_at = self.clock
        self._settle()

    def arm_in_test_mode(self):
        self.arm(test_mode=True)

    def disarm(self):
        self.controller.disarm()
        self._undo_arming()

    def stop(self):
        self.controller.stop()
        self._undo_arming()
        self.step()

    def pause(self):
        self.engine.pause()
        self._last("paused", 1, 8)
        self.paused, self.witness.cue = self._running, None
        self._judge_at_once()

    def skip(self):
        self.engine.skip()
        self.witness.cue = None
        self._judge_at_once()

    def wait_for_the_end(self):
        """The run ends by itself, as when its time is up."""
        if run := self.engine._runs.run:
            run.settings = replace(run.settings, duration_s=run.log.elapsed_s + STEP / 2)

    def lose_data(self):
        self._last("lost", 0.05, 3)

    def reconnect(self):
        self.source.news = {"reconnected": "the stream 'amp'"}
        self._last("lost", 0, 1.5)

    def change_source(self):
        self._cued_by_source = self.chance.random() < 0.4
        self.source = Amplifier((OURS,) * self._cued_by_source)
        old = self.engine
        self.controller.connect(Given("lsl:amp", source=self.source))
        if self._running:
            self._file(old.state.result)
        self._undo_arming()

    def spoil_signal(self):
        self._last("spoilt", 0.1, 2)

    def give_up(self):
        self._last("idle", 0.5, 5)

    def lose_sound(self):
        self._last("silent", 0.1, 2)
        self.controller.set_sound(False)
        if self.protocol.eyes_closed:
            self._undo_arming()

    def foreign_cue(self):
        """A stream of another room appears, and goes on sending."""
        routes = (OURS,) * self._cued_by_source + (FOREIGN,)
        self.source.info = replace(self.source.info, cue_routes=routes, has_cues=True)
        self._send_foreign()

    def short_freeze(self):
        self._last("frozen", 0.1, 1.9)

    def long_freeze(self):
        self._last("frozen", 5.2, 7)

    def change_patient(self):
        """It is tried in the run, and again with the outputs armed for the next."""
        patient = self.chance.choice([name for name in (*SIDES, None) if name != self.patient])
        if self._running:
            with suppress(InputError):
                self.controller.end_visit()
            self._undo_arming()
            self.step()
            self.stop()
        self.arm()
        self.controller.open_visit(patient) if patient else self.controller.end_visit()
        self.patient = patient
        self._undo_arming()
        self.controller.choose(side=None if patient else "left")

    def change_limits(self):
        """Another protocol is chosen, once the outputs are armed for the next run."""
        self.stop()
        self.arm()
        self.protocol = PROTOCOLS[self.protocol is PROTOCOLS[0]]
        self.controller.choose(protocol=self.protocol)
        self._undo_arming()

    def _holds(self, trouble):
        return self.clock <= self._until[trouble]

    def _last(self, trouble, shortest_s, longest_s):
        ends = self.clock + self.chance.uniform(shortest_s, longest_s)
        self._until[trouble] = max(ends, self._until[trouble])

    def _undo_arming(self):
        self.witness.armed_at = None
        self._judge_at_once()

    def _judge_at_once(self):
        self._settle()
        assert self._receiver.on is None, "not off at once"
        self.witness.check(None)

    def _cue_by_source(self, label):
        self.source.markers.append(Marker(self.clock - STEP / 2, label, route=OURS))
        self._next_cue_at = self.clock + self.chance.uniform(2, 6)
        self.witness.cue, self.witness.cued_at = None if self.paused else label, self.clock

    def _send_foreign(self):
        label = self.chance.choice(FOREIGN_LABELS)
        self.source.markers.append(Marker(self.clock, label, route=FOREIGN))

    def _look(self):
        """Take what the window shows, and what follows from it for the witness."""
        witness = self.witness
        if self._running and self.engine._runs.run is None:
            self._file(result_of(self.engine))
            witness.armed_at = None
        if not self.frozen:
            self._seen_at = self.clock
        elif self._running and self.clock - self._seen_at > 5.1:
            witness.armed_at = None
        if self._running and not (self._cued_by_source or self.frozen):
            self._read_screen(self.run)

    def _read_screen(self, run):
        scene, witness = run.scene, self.witness
        if run.planned is None:  # a foreign stream has taken over, and its cues are nobody's
            assert self._casual, "a foreign stream took over"
            witness.cue = None
        elif scene.phase == "cue":
            witness.cue, witness.cued_at = scene.cue, scene.start
        elif scene.phase != "feedback":
            witness.cue = None

    def _file(self, result):
        assert result.ending != "failed"
        if not self._casual:
            self.recordings.append(result.recording)
        self._running, self.paused, self.witness.cue = False, False, None

    def foreign_markers(self):
        """Those that got into the recording of a patient's run, or of one that began armed."""
        events = [event for path in self.recordings for event in Recorded(path).events("marker")]
        return [event for event in events if event["label"] in FOREIGN_LABELS]
