import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.outputs.interlock import Evidence, Interlock, Limits
from calibration_free.errors import InputError

LIMITS = Limits(hold_s=0.5, min_on_s=1.0, max_on_s=2.0, rest_s=1.0)
STEP = 1 / 16


def armed():
    interlock = Interlock()
    interlock.arm("live", test_mode=False)
    return interlock


def feed(interlock, start, steps, cue="left_hand", enough=True, ends=math.inf):
    states = []
    for t in (start + i * STEP for i in range(steps)):
        interlock.update(t, t, Evidence(t, cue, enough, ends), LIMITS)
        states.append(interlock.on)
    return states


def test_steady_imagery_triggers_after_the_hold_then_rests():
    states = feed(armed(), 0, 64)
    assert states == [None] * 8 + ["left_hand"] * 32 + [None] * 16 + ["left_hand"] * 8


@pytest.mark.parametrize("origin", ["replayed", "simulated"])
def test_only_test_mode_arms_without_a_person(origin):
    interlock = Interlock()
    with pytest.raises(InputError, match="test mode"):
        interlock.arm(origin, test_mode=False)
    assert not any(feed(interlock, 0, 32))
    interlock.arm(origin, test_mode=True)
    assert any(feed(interlock, 2, 32))


def test_arming_again_does_not_cut_the_rest_short():
    interlock = armed()
    assert feed(interlock, 0, 16)[-1]
    interlock.disarm(1.0)
    interlock.arm("live", test_mode=False)
    assert feed(interlock, 1.0, 17).index("left_hand") == 16


def test_falling_evidence_ends_a_trigger_only_after_its_shortest_time():
    interlock = armed()
    assert feed(interlock, 0, 9)[-1] == "left_hand"
    assert feed(interlock, 9 * STEP, 20, enough=False) == ["left_hand"] * 15 + [None] * 5


@pytest.mark.parametrize("cut", ["release", "disarm"])
def test_a_stop_or_a_fault_does_not_wait_for_the_shortest_time(cut):
    interlock = armed()
    assert feed(interlock, 0, 9)[-1]
    getattr(interlock, cut)(9 * STEP)
    assert interlock.on is None


def test_no_trigger_starts_too_late_for_its_shortest_time_or_outlasts_its_trial():
    assert not any(feed(armed(), 0, 32, ends=1.49))
    assert feed(armed(), 0, 32, ends=1.5) == [None] * 8 + ["left_hand"] * 16 + [None] * 8


@pytest.mark.parametrize("cue", ["rest", "baseline"])
def test_no_resting_class_triggers(cue):
    assert not any(feed(armed(), 0, 64, cue))


@pytest.mark.parametrize("after", ["a gap", "another cue", "weak evidence", "a release"])
def test_a_hold_begins_again(after):
    interlock = armed()
    feed(interlock, 0, 6)
    cue = "right_hand" if after == "another cue" else "left_hand"
    interlock.update(6 * STEP, 6 * STEP, Evidence(6 * STEP, cue, after != "weak evidence"), LIMITS)
    if after == "a release":
        interlock.release(6 * STEP)
    for now in (step * STEP for step in range(7, 16)):
        assert interlock.on is None
        interlock.update(now, now, Evidence(now + (after == "a gap"), "left_hand", True), LIMITS)
    assert interlock.on


def test_another_cue_ends_a_trigger():
    interlock = armed()
    assert feed(interlock, 0, 9)[-1] and feed(interlock, 9 * STEP, 1, "right_hand") == [None]


def test_a_decision_that_was_slow_to_make_starts_nothing():
    interlock = armed()
    interlock.update(1.0, 0.8, Evidence(0, "left_hand", True), Limits(0, 1, 1, 1))
    assert interlock.on is None


def test_a_pulse_needs_the_arming():
    interlock = Interlock()
    interlock.pulse(0, "left_hand", 1)
    assert interlock.on is None


# Mostly runs of good decisions, so that triggers are common and every fault meets one.
decisions = st.tuples(
    st.just("decide"),
    st.integers(1, 60),
    st.sampled_from(["left_hand"] * 4 + ["right_hand", "rest", "baseline"]),
    st.sampled_from([True, True, False]),
    st.sampled_from([0.0] * 5 + [0.1, 0.3]),  # how long the samples waited
)
others = st.tuples(
    st.sampled_from(["arm", "arm", "disarm", "release", "silence", "clock"]), st.floats(-3, 3)
)
limits = st.builds(Limits, *[st.floats(0.1, 2)] * 4)


class Witness:
    """Checks the promises from the history alone, as a receiver with a stopwatch could."""

    def __init__(self, limits):
        self.limits, self.armed, self.history = limits, True, []
        self.on, self.since, self.off_at = None, 0.0, -math.inf

    def check(self, now, on):
        if on != self.on and self.on:
            self.off_at = now
        started = on and on != self.on
        self.on = on
        if not on:
            return
        if started:
            assert now - self.off_at >= self.limits.rest_s - 1e-9
            assert self.held_s(on) >= self.limits.hold_s
            self.since = now
        last = self.history[-1]
        assert self.armed and last is not None and on == last.cue and on.endswith("_hand")
        assert now - self.arrived < 0.2
        assert now - self.since <= self.limits.max_on_s + 1e-9
        assert last.enough or now - self.since <= self.limits.min_on_s + 0.2

    def held_s(self, cue):
        held = last = self.history[-1]
        for earlier in reversed(self.history[:-1]):
            if not self.supports(earlier, cue) or not 0 < held.time - earlier.time <= 0.25:
                break
            held = earlier
        return last.time - held.time if self.supports(last, cue) else -1

    def supports(self, evidence, cue):
        return evidence is not None and evidence.cue == cue and evidence.enough


@given(limits, st.lists(st.one_of(decisions, decisions, others), min_size=3, max_size=20))
@settings(max_examples=400, deadline=None)
def test_no_history_breaks_a_promise(limits, actions):
    interlock, witness, now, eeg = armed(), Witness(limits), 0.0, 0.0

    def wait(seconds):  # as the watchdog does
        nonlocal now
        end = now + seconds
        while now < end:
            now = min(end, now + 0.01, max(interlock.deadline, now + 1e-6))
            interlock.tick(now)
            witness.check(now, interlock.on)

    for kind, amount, *decision in actions:
        if kind == "decide":
            cue, enough, waited = decision
            for _ in range(amount):
                wait(STEP)
                eeg += STEP
                witness.history.append(Evidence(eeg, cue, enough))
                witness.arrived = now - waited
                interlock.update(now, witness.arrived, witness.history[-1], limits)
                witness.check(now, interlock.on)
        elif kind == "silence":
            wait(abs(amount))
        elif kind == "clock":
            eeg += amount
        elif kind == "arm":
            interlock.arm("live", test_mode=False)
            witness.armed = True
        else:
            getattr(interlock, kind)(now)
            witness.armed &= kind != "disarm"
            witness.history.append(None)
            assert interlock.on is None
        witness.check(now, interlock.on)
