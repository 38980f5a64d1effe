import csv
import io
import re

import numpy as np
import pytest

from calibration_free.errors import InputError
from calibration_free.recordings.exports import BOARDS
from calibration_free.recordings.read import read_columns, read_recording

EEG = np.random.default_rng(0).normal(0, 900, (600, 16)).round(3)
OPENBCI = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250.0 Hz"]


def numbers(row, count):
    return [f"{value:.3f}" for value in EEG[row, :count]]


def rows(make):
    return [make(i) for i in range(len(EEG))]


def unicorn(counter=lambda i: i):
    head = [*(f"EEG {i}" for i in range(1, 9)), "Battery Level", "Counter"]
    return [head, *rows(lambda i: [*numbers(i, 8), "73.333", f"{counter(i)}.000"])]


def openbci():
    head = ["Sample Index", *(f"EXG Channel {i}" for i in range(8)), "Not Used", "Not Used"]
    body = rows(lambda i: [i % 256, *numbers(i, 8), 0, 0, f"{2 * (i == 250)}.0", "12:00:53.329"])
    return [
        *([line] for line in OPENBCI),
        [*head, "Marker Channel", "Timestamp (Formatted)"],
        *body,
    ]


def old_openbci():
    body = rows(lambda i: [i % 256, *numbers(i, 8), "0.040", "0.420", "0.238", "12:00:53.329"])
    return [*([line] for line in OPENBCI), *body]


def brainflow():
    return rows(lambda i: [i, *numbers(i, 12), f"{1.7e9 + i / 200:.6f}", f"{2 * (i == 200)}.0"])


def openvibe():
    head = ["Time:250Hz", "Epoch", "10", "14", "15", "Event Id", "Event Date", "Event Duration"]
    events = {250: ["768:769", "6.0:6.002", "0.0:0.0"]}
    return [head, *rows(lambda i: [5 + i / 250, i // 32, *numbers(i, 3), *events.get(i, [""] * 3)])]


def plain():
    body = rows(lambda i: [f"{i / 256:.4f}", *numbers(i, 3), "rest" if 512 <= i < 550 else 0])
    return [["Time", "C3", "Cz", "C4", "Marker"], *body]


LAYOUTS = {  # channels, rate, events
    unicorn: (8, 250, []),
    openbci: (8, 250, [(1.0, "2")]),
    old_openbci: (8, 250, []),
    brainflow: (4, 200, [(1.0, "2")]),
    openvibe: (3, 250, [(1.0, "768"), (1.002, "769")]),
    plain: (3, 256, [(2.0, "rest")]),
}


def text(table, delimiter=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **dialect).writerows(table)
    return out.getvalue()


def commas(table):
    return [[str(cell).replace(".", ",") for cell in row] for row in table]


def padded(table):
    return [[*row, *[""] * (20 - len(row))] for row in table]


def grouped(table):
    return [[re.sub(r"^(-?\d)(\d{3},)", r"\1.\2", cell) for cell in row] for row in commas(table)]


FORMS = {
    "clean": lambda t: text(t).encode(),
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "Unicode text": lambda t: text(t, "\t").encode("utf-16"),
    "decimal commas": lambda t: text(commas(t), ";").encode(),
    "quoted decimal commas": lambda t: text(commas(t)).encode(),
    "thousands": lambda t: text(grouped(t), ";").encode(),
    "all quoted": lambda t: text(t, quoting=csv.QUOTE_ALL).encode(),
    "upper case": lambda t: text(t).upper().replace("REST", "rest").encode(),
    "title": lambda t: ("Séance 3, Zoë\r\n\r\n" + text(t)).encode("cp1252"),
    "padding": lambda t: text(padded([["2024"], [], *t[:50], [], *t[50:], []]), ";").encode(),
    "separator hint": lambda t: ("sep=;\n" + text(t, ";")).encode(),
    "cut last line": lambda t: (text(t) + "1,2").encode(),
}


@pytest.fixture
def opened(tmp_path):
    def read(content, **options):
        path = tmp_path / "export.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_form(opened, layout, form):
    count, sfreq, events = LAYOUTS[layout]
    recording = opened(FORMS[form](layout()))
    np.testing.assert_array_equal(recording.read(0, recording.n_samples), EEG[:, :count])
    assert recording.sfreq == sfreq and recording.stamps is None
    assert [(round(e.onset_s, 4), e.label) for e in recording.events] == events


def test_old_openbci_guis_wrote_decimal_commas_between_commas(opened):
    recording = opened("\n".join(", ".join(row) for row in commas(old_openbci())))
    np.testing.assert_array_equal(recording.read(0, 600), EEG[:, :8])


@pytest.mark.parametrize("layout", [unicorn, old_openbci])
def test_commas_that_mean_two_things_are_refused(opened, layout):
    with pytest.raises(InputError, match="commas"):
        opened("\n".join(",".join(row) for row in commas(layout())))


def test_a_comma_that_could_be_thousands_is_refused(opened):
    with pytest.raises(InputError, match="Line 2 has 1,234"):
        opened("C3;C4\n" + "1,234;5,678\n" * 9, sfreq=250)


@pytest.mark.parametrize("row", [1, 300])
def test_a_word_among_the_numbers_is_named(opened, row):
    table = unicorn()
    table[row][2] = "oops"
    with pytest.raises(InputError, match=f"Line {row + 1} has 'oops'"):
        opened(text(table))


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!"])
def test_a_missing_value_keeps_its_row(opened, cell):
    table = unicorn()
    table[1][0] = cell
    recording = opened(text(table))
    assert recording.n_samples == 600 and np.isnan(recording.read(0, 1)[0, 0])
    assert any("no number" in warning for warning in recording.warnings)


def test_units_in_labels_or_in_a_row_of_their_own(opened):
    for head in ("C3 (mV),C4 [uV]\n", "C3,C4\nmV,µV\n"):
        recording = opened(head + "0.5,0.5\n" * 9, sfreq=250)
        assert recording.channels == ("C3", "C4")
        assert recording.read(0, 1).tolist() == [[500, 0.5]]


def test_a_table_with_no_rate_asks_for_one(opened, tmp_path):
    content = text(rows(lambda i: numbers(i, 3)))
    with pytest.raises(InputError, match="--sfreq"):
        opened(content)
    assert read_columns(tmp_path / "export.csv") == (("", "", ""), None)
    assert opened(content, sfreq=128, channels=["C3", "-", "C4"]).channels == ("C3", "C4")


def test_too_many_columns(opened):
    with pytest.raises(InputError, match="2000 channels, and 1 to 1024"):
        opened(text([[1.5] * 2000] * 20), sfreq=250)


def test_channels_are_counted_after_time_and_index(opened):
    for layout in (openvibe, openbci, brainflow):
        recording = opened(text(layout()), channels=["C3", "C4"])
        np.testing.assert_array_equal(recording.read(0, 600), EEG[:, :2])


def test_the_unicorns_counter_shows_dropped_samples(opened):
    recording = opened(text(unicorn(lambda i: i + 250 * (i >= 300))))
    np.testing.assert_allclose(recording.times(299, 301), [299 / 250, 550 / 250])


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board.name)
def test_brainflow_layouts_are_brainflows(opened, board):
    from brainflow import BoardIds, BoardShim

    described = BoardShim.get_board_descr(BoardIds[board.name])
    table = np.zeros((600, described["num_rows"]))
    eeg = EEG[:, : len(described["eeg_channels"])]
    table[:, described["eeg_channels"]] = eeg
    table[:, described["timestamp_channel"]] = 1.7e9 + np.arange(600) / described["sampling_rate"]
    table[100, described["marker_channel"]] = 7
    recording = opened(text(table.tolist(), "\t"))
    np.testing.assert_array_equal(recording.read(0, 600), eeg)
    assert recording.sfreq == described["sampling_rate"]
    assert [event.label for event in recording.events] == ["7"]
    assert recording.simulated == (board.name == "SYNTHETIC_BOARD")


@pytest.mark.parametrize(
    "headings", [("Sample Index", "Timestamp"), ("x", "Timestamp"), ("Sample Index", "x")]
)
def test_many_short_losses_keep_the_cues_in_step(opened, headings):
    kept = [i for i in range(5000) if i % 20 < 13]
    body = [[i % 256, *numbers(i % 600, 2), f"{1.7e9 + i / 250:.3f}", int(i == 4000)] for i in kept]
    head = [headings[0], "EXG Channel 0", "EXG Channel 1", headings[1], "Marker Channel"]
    recording = opened(text([[OPENBCI[2]], head, *body]))
    assert [event.onset_s for event in recording.events] == [16]
    assert recording.warnings[0].startswith("1743 samples (34.9%) were lost")


def test_emotivs_markers_may_be_in_a_file_of_their_own(opened, tmp_path):
    side = "latency,duration,type,marker_value,key\n0.5,4.0,left,11,-1\n"
    (tmp_path / "export_intervalMarker.csv").write_text(side)
    recording = opened(
        "title:a, sampling rate:128\nEEG.Counter,EEG.C3,CQ.C3\n" + "0,4200.5,4\n" * 99
    )
    assert (recording.channels, recording.sfreq) == (("C3",), 128)
    assert [(e.onset_s, e.label, e.duration_s) for e in recording.events] == [(0.5, "11", 4)]


def test_a_heading_for_a_late_marker_column_is_the_remedy(opened):
    body = rows(lambda i: [*numbers(i, 2), *[int(i == 250)] * (i > 11)])
    recording = opened(text([["C3", "C4", "Marker"], *body]), sfreq=250)
    assert [(event.onset_s, event.label) for event in recording.events] == [(1, "1")]


@pytest.mark.parametrize("layout", [plain, openvibe])
def test_a_channel_in_an_accountants_notation_is_refused(opened, layout):
    head, *body = layout()
    with pytest.raises(InputError, match=r"has '\(1.5\)' where numbers belong"):
        opened(text([head, *([*row[:2], "(1.5)", *row[3:]] for row in body)]))


def test_epochs_whose_times_begin_anew_are_joins(opened):
    body = rows(lambda i: [i % 200 / 100, *numbers(i, 2)])
    assert opened(text([["time", "C3", "C4"], *body])).breaks == (2.99, 5.98)
