from calibration_free.control.commands import Command
from calibration_free.recordings.recording import Event
from tools.measure.control.commands import Tally, tally


def test_first_commands_decide_efforts_and_silenced_rest_does_not_count():
    labels = ("rest", "left_hand", "rest", "right_hand", "rest", "left_hand")
    events = [Event(4.0 * index, label, 4.0) for index, label in enumerate(labels)]
    given = ((1, "left"), (5, "left"), (7.5, "right"), (13, "left"), (15.5, "right"), (18, "left"))
    found = [Command(number, time, side) for number, (time, side) in enumerate(given)]
    assert tally(found, events, refractory_s=2) == Tally(
        efforts=3, effort_s=12, hits=1, wrong=1, delay_s=1, false=2, rest_s=4 + 2.5 + 2.5
    )
