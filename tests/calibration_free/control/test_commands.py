import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration_free import load_model
from calibration_free.control.commands import REFRACTORY_S, TUNING, Accumulator
from calibration_free.control.readings import TrialReader
from calibration_free.control.switch import Switch
from calibration_free.stream import Step, StreamDecoder

ONE_EFFORT = [-1.0] * 96 + [2.0] * 56 + [-1.0] * 96  # log-odds of a hand against rest


def steps(p_right, odds=None, start=0.0):
    odds = [None] * len(p_right) if odds is None else odds
    effort = odds[0] or 0.0 if len(odds) else 0.0
    for i, (p, each) in enumerate(zip(p_right, odds, strict=True)):
        effort += ((each or 0.0) - effort) / 40  # it fades over 2.5 s
        yield Step(start + i / 16, np.array([1 - p, p]), "", {"either_hand": effort}, each)


def commands(p_right, accumulator=None, **more):
    accumulator = accumulator or Accumulator()
    return [(s.time, side) for s in steps(p_right, **more) if (side := accumulator.push(s))]


def presses(odds, switch):
    return [step.time for step in steps([0.5] * len(odds), odds) if switch.push(step)]


def wandering(seconds):
    return np.convolve(np.random.default_rng(0).normal(size=16 * seconds), [0.12] * 32, "same")


def test_steady_evidence_commands_its_side_and_doubt_commands_nothing():
    assert {side for _, side in commands([0.95] * 160)} == {"right"}
    assert {side for _, side in commands([0.05] * 160)} == {"left"}
    assert not commands([0.5] * 160) and not commands([0.99, 0.01] * 80)
    assert not commands([0.5] * 40 + [1.0] + [0.5] * 40, Accumulator(sensitivity=1))


def test_a_weak_side_counts_only_with_a_rise_of_effort_and_no_side_never():
    n = len(ONE_EFFORT)
    assert [side for _, side in commands([0.7] * n, odds=ONE_EFFORT)] == ["right"]
    assert not commands([0.7] * n, odds=[2.0] * n) and not commands([0.5] * n, odds=ONE_EFFORT)


def test_more_sensitivity_gives_more_commands():
    p_right = 1 / (1 + np.exp(-2 * wandering(600)))
    few, some, many = (len(commands(p_right, Accumulator(s))) for s in (0, 0.5, 1))
    assert few < some < many


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(1, 60)), max_size=12), st.floats(0, 1))
@settings(deadline=None)
def test_commands_are_a_refractory_time_and_a_dwell_apart(runs, sensitivity):
    found = commands([p for p, n in runs for _ in range(n)], Accumulator(sensitivity))
    assert (np.diff([time for time, _ in found]) >= REFRACTORY_S + TUNING.dwell_s).all()


def test_control_goes_on_after_the_clock_jumps_back():
    accumulator = Accumulator()
    assert commands([0.95] * 160, accumulator, start=1000) and commands([0.95] * 160, accumulator)


def test_one_effort_is_one_press_and_a_steady_level_is_none():
    (time,) = presses(ONE_EFFORT, Switch())
    assert 6 < time < 7.5 and not presses([1.0] * 400, Switch())


def test_on_noise_the_switch_keeps_near_its_rate():
    stream = StreamDecoder(load_model(), ("C3", "Cz", "C4"), 128, effort=True)
    noise = stream.push(np.random.default_rng(0).normal(0, 10, (128 * 240, 3)))
    few, some, many = (sum(map(Switch(rate).push, noise)) / 4 for rate in (1, 2, 4))
    assert few < some < many and 1 <= some <= 3  # noise gives more than real rest


def test_a_trial_with_too_little_signal_has_no_reading():
    whole, spoilt = (TrialReader(("left_hand", "right_hand"), 0.0) for _ in range(2))
    for step in steps([0.01] * 32 + [0.8] * 32):
        whole.push(step)
        spoilt.push(step if step.time < 2.5 else Step(step.time, None, "artifact"))
    assert round(whole.reading(4.0).side, 2) == 1.39 and spoilt.reading(4.0) is None
