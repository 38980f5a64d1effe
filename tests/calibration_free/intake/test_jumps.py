import numpy as np

from calibration_free.intake.jumps import jumps_in, steps_of


def test_the_first_step_reaches_back_to_the_chunk_before():
    assert steps_of(np.array([2.0, 2.5, 2.25]), 1.0) == [1.0, 0.5, -0.25]
    assert steps_of(np.array([2.0, 2.5]), None) == [0.0, 0.5]
    assert steps_of(np.empty(0), 1.0) == steps_of(np.empty(0), None) == []


def test_a_jump_is_a_step_past_its_own_directions_limit():
    stamps = np.array([1.0, 1.5, 1.25, 2.0, 1.5])
    assert jumps_in(stamps, None, back_s=0.25, forward_s=0.5) == [3, 4]
    assert jumps_in(stamps, 0.0, back_s=0.5, forward_s=0.5) == [0, 3]


def test_a_stamp_that_is_not_a_number_hides_no_later_jump():
    assert jumps_in(np.array([np.nan, 1.0, 9.0]), 0.0, back_s=0.25, forward_s=0.5) == [2]
