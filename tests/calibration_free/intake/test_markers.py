import numpy as np
import pytest

from calibration_free.intake.markers import MarkerStream

TIMES = [10.0, 18.0, 26.0]
PLAIN = [(10, "1", "S"), (18, "1", "S"), (26, "2", "S")]
HANDS = [(10, "left_hand", "S"), (18, "left_hand", "S"), (26, "right_hand", "S")]
STREAMS = {  # type, labels, declared rate, rows, events
    "numbers": ("Markers", [""], 0, [[1], [1], [2.0]], PLAIN),
    "bytes": ("Markers", [""], 0, [[b"1 "], [b"1"], [b"2"]], PLAIN),
    "declares 0.1 Hz": ("Markers", [""], 0.1, [[1], [1], [2]], PLAIN),
    "declares 500 Hz": ("Markers", [""], 500, [[1], [1], [2]], PLAIN),
    "zero is a code": (
        "Markers",
        [""],
        10,
        [[0], [0], [2]],
        [(10, "0", "S"), (18, "0", "S"), PLAIN[2]],
    ),
    "Emotiv": (
        "Markers",
        ["MarkerTime", "MarkerValue", "CurrentTime"],
        0,
        [[9, n, 9] for n in (1, 1, 2)],
        PLAIN,
    ),
    "trial and code": ("Markers", ["trial", "code"], 0, [[1, 1], [2, 1], [3, 2]], PLAIN),
    "unlabelled time": (
        "Markers",
        ["", ""],
        0,
        [[1.7e9, 1], [5.5, 1], [1.7e9, 2]],
        [(t, n, "S/2") for t, n, _ in PLAIN],
    ),
    "second string": (
        "Markers",
        ["", ""],
        0,
        [["", "1"], ["", "1"], ["", "2"]],
        [(t, n, "S/2") for t, n, _ in PLAIN],
    ),
    "one-hot": ("annotations", ["left_hand", "right_hand"], 0, [[4, 0], [-1, 0], [0, 4]], HANDS),
    "one-hot numbers": ("Markers", ["1", "2"], 0, [[1, 0], [1, 0], [0, 1]], PLAIN),
    "one label": ("annotations", ["1"], 0, [[4], [4], [0]], PLAIN[:2]),
}


def decoded(stream, rows, times, size):
    events = []
    for start in range(0, len(rows), size):
        events += stream.push(rows[start : start + size], times[start : start + size])
    return events + stream.finish()


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("name", STREAMS)
def test_the_code_is_found(name, size):
    kind, labels, sfreq, rows, expected = STREAMS[name]
    events = decoded(MarkerStream("S", kind, labels, sfreq), rows, TIMES, size)
    assert [(event.onset_s, event.label, event.route) for event in events] == expected


def test_one_hot_annotations_bring_their_durations():
    events = MarkerStream("S", "annotations", ["T1", "T2"]).push([[4.1, 0], [0, -1]], TIMES[:2])
    assert [(event.label, event.duration_s) for event in events] == [("T1", 4.1), ("T2", 0)]


@pytest.mark.parametrize("size", [1, 7, 500])
@pytest.mark.parametrize("idle", [0, 255])
def test_a_stream_that_keeps_its_rate_is_a_line(idle, size):
    levels = np.repeat([idle, 1, idle, 1, 2], 50)[:, None]
    events = decoded(MarkerStream("S", "Markers", [""], 50), levels, np.arange(250) / 50, size)
    assert [(event.onset_s, event.label) for event in events] == [(1, "1"), (3, "1"), (4, "2")]
