"""Tables, side files and status lines in other programs' spellings. Each has the same cues."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from calibration_free.recordings.cued import find_cues
from calibration_free.recordings.read import read_recording

RATE, N = 100, 3000
TIMES = np.arange(N) / RATE
CUES = [(2.0, "left_hand"), (9.0, "right_hand"), (16.0, "right_hand"), (23.0, "left_hand")]
CODES = {"1": "left_hand", "2": "right_hand"}
EEG = dict(zip(("C3", "Cz", "C4"), np.random.default_rng(0).normal(0, 10, (3, N)), strict=True))
OUTSIDE_GAP = (TIMES < 10) | (TIMES >= 12)


def line(left=1, right=2, idle=0, n_samples=10):
    cells = np.full(N, idle, object)
    for onset, name in CUES:
        cells[round(onset * RATE) :][:n_samples] = left if name == "left_hand" else right
    return cells


def table(path, columns, rows=slice(None), **options):
    columns = EEG | columns
    cells = zip(*(np.asarray(column)[rows] for column in columns.values()), strict=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in (columns, *cells)) + "\n")
    return read_recording(path, sfreq=RATE, **options)


def cues(recording, mapping=CODES):
    found = find_cues(recording, mapping)
    assert not found.question
    return [(round(cue.onset_s, 2), cue.label) for cue in found.cues]


def dates(start, form):
    return [f"{start + timedelta(seconds=seconds):{form}}" for seconds in TIMES]


@pytest.mark.parametrize(
    "column",
    [
        {"lsl_timestamp": TIMES + 5000},
        {"Timestamp (unix)": TIMES + 1.7e9},
        {"time_us": TIMES * 1e6},
        {"Elapsed Time": TIMES},
        {"Timestamp": dates(datetime(2024, 1, 1, 12), "%Y-%m-%d %H:%M:%S.%f")},
        {"Time": dates(datetime(2024, 1, 1, 23, 59, 40), "%H:%M:%S.%f")},
        {"nSeq": np.arange(N)},
        {"sample_idx": np.arange(N)},
        {"Packet": np.arange(N) % 256},
    ],
    ids=lambda column: next(iter(column)),
)
def test_any_clock_or_counter_shows_a_gap(tmp_path, column):
    recording = table(tmp_path / "run.csv", column | {"Marker": line()}, OUTSIDE_GAP)
    assert recording.breaks == (12.0,) and cues(recording) == CUES
    assert recording.channels == ("C3", "Cz", "C4")


def test_a_marker_column_may_mark_a_join(tmp_path):
    words = line("left_hand", "right_hand", "")
    words[1100] = "boundary"
    recording = table(tmp_path / "run.csv", {"event_name": words})
    assert recording.breaks == (11.0,) and cues(recording) == CUES
    assert "1 break(s)" in recording.warnings[-1]


@pytest.mark.parametrize("idle", ["", "NaN", -1])
def test_zero_is_a_code_where_something_else_is_idle(tmp_path, idle):
    recording = table(tmp_path / "run.csv", {"label": line(0, 1, idle)})
    assert cues(recording, {"0": "left_hand", "1": "right_hand"}) == CUES


def test_a_column_for_each_class_may_hold_truth_values(tmp_path):
    columns = {"left_hand": line(True, False, False), "right_hand": line(False, True, False)}
    assert cues(table(tmp_path / "run.csv", columns)) == CUES


@pytest.mark.parametrize("labels", [("L", "R"), ("L/1", "R/1")])
def test_chosen_columns_keep_their_names_for_the_mapping(tmp_path, labels):
    recording = table(tmp_path / "run.csv", {"L": line(1, 0), "R": line(0, 1)}, cues_from="L,R")
    assert cues(recording, dict(zip(labels, CODES.values(), strict=True))) == CUES


def test_a_high_bit_neither_hides_nor_invents_a_cue(tmp_path):
    switched_on, pressed = line(), line(n_samples=600)
    switched_on[700:2000] += 128
    pressed[700:720] += 32
    for levels in (switched_on, pressed):
        assert cues(table(tmp_path / "run.csv", {"Trigger": levels})) == CUES


def events_table(path, scale=1):
    rows = "".join(f"{onset * scale}\t{name}\n" for onset, name in CUES)
    path.write_text(f"onset\ttrial_type\n{rows}")


def test_bids_tables_are_inherited_within_their_data_set(tmp_path):
    (folder := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    path = folder / "sub-01_task-mi_run-1_eeg.csv"
    events_table(tmp_path / "task-mi_events.tsv")
    events_table(folder / "sub-01_task-mi_run-2_events.tsv", scale=0.5)
    (folder / "sub-01_channels.tsv").write_text("name\ttype\nC3\tEEG\nCz\tEOG\nC4\tEEG\n")
    assert not table(path, {}).events
    (tmp_path / "dataset_description.json").write_text("{}")
    recording = table(path, {})
    assert cues(recording) == CUES and recording.channels == ("C3", "C4")
    assert "inherits task-mi_events.tsv" in recording.warnings[0]


def test_onsets_in_milliseconds_are_not_taken_for_another_clock(tmp_path):
    events_table(tmp_path / "run_events.tsv", scale=1000)
    assert "milliseconds or samples" in find_cues(table(tmp_path / "run.csv", {})).question


def test_biosemi_marks_a_pause_with_its_new_epoch_bit(tmp_path):
    status = line().astype(int) + (1 << 20)
    status[:RATE] += 1 << 16
    status[1100:1200] += 1 << 16
    fields = [(16, "C3", "Status"), (80, "", ""), (8, "uV", "Boolean")]
    fields += [(8, limit, limit) for limit in (-8388608, 8388607) * 2]
    fields += [(80, "", ""), (8, RATE, RATE), (32, "", "")]
    head = f"BIOSEMI{'':160}01.01.2001.01.01{768:<8}{'24BIT':44}{N // RATE:<8}{1:<8}{2:<4}"
    head += "".join(f"{cell:<{width}}" for width, *cells in fields for cell in cells)
    records = np.stack((EEG["C3"].reshape(-1, RATE), status.reshape(-1, RATE)), axis=1)
    samples = records.astype("<i4").view("u1").reshape(-1, 4)[:, :3]
    (path := tmp_path / "run.bdf").write_bytes(b"\xff" + head.encode() + samples.tobytes())
    recording = read_recording(path)
    assert recording.breaks == (11.0,) and cues(recording) == CUES
