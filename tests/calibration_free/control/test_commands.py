import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration_free.control.commands import TUNING, Accumulator


def commands(p_right, accumulator=None, start=0.0, effort=None):
    accumulator = accumulator or Accumulator()
    found = (accumulator.push(start + i / 16, 1 - p, p, effort) for i, p in enumerate(p_right))
    return [command for command in found if command]


def test_steady_evidence_commands_its_side_and_doubt_commands_nothing():
    assert {c.side for c in commands([0.95] * 160)} == {"right"}
    assert {c.side for c in commands([0.05] * 160)} == {"left"}
    assert not commands([0.5] * 160) and not commands([0.99, 0.01] * 80)
    assert not commands([0.5] * 40 + [1.0] + [0.5] * 40, Accumulator(sensitivity=1))


def test_a_side_counts_only_with_effort():
    assert commands([0.8] * 160, effort=2) and not commands([0.8] * 160, effort=-2)


def test_more_sensitivity_gives_more_commands():
    wandering = 1 / (
        1 + np.exp(-np.convolve(np.random.default_rng(0).normal(size=9600), [0.25] * 24))
    )
    few, some, many = (len(commands(wandering, Accumulator(s))) for s in (0, 0.5, 1))
    assert few < some < many


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(1, 60)), max_size=12), st.floats(0, 1))
@settings(deadline=None)
def test_commands_are_a_refractory_time_and_a_dwell_apart(runs, sensitivity):
    found = commands([p for p, n in runs for _ in range(n)], Accumulator(sensitivity))
    assert [c.number for c in found] == list(range(1, len(found) + 1))
    assert (np.diff([c.time for c in found]) >= TUNING.refractory_s + TUNING.dwell_s).all()


def test_control_goes_on_after_the_clock_jumps_back():
    accumulator = Accumulator()
    assert commands([0.95] * 160, accumulator, start=1000) and commands([0.95] * 160, accumulator)
