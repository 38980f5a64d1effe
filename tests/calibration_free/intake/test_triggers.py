import numpy as np
import pytest

from calibration_free.intake.triggers import TriggerLine


def decoded(runs, size, route="Trigger", **options):
    """Runs are (level, samples). Times are sample numbers."""
    levels = np.repeat(*zip(*runs, strict=True))
    line, events = TriggerLine(route, 200, **options), []
    for start in range(0, len(levels), size):
        events += line.push(levels[start : start + size], np.arange(len(levels))[start:][:size])
    return [(event.onset_s, event.label) for event in events + line.finish()]


def pulses(idle, first, second):
    return [(idle, 10), (first, 5), (idle, 5), (second, 1), (idle, 9)]


CODES = [(10, "1"), (20, "2")]
LINES = {
    "plain": (pulses(0, 1, 2), CODES),
    "idle 255": (pulses(255, 1, 2), CODES),
    "idle -1": (pulses(-1, 1, 2), CODES),
    "open port": (pulses(65535, 1, 2), CODES),
    "Neuroscan": (pulses(65280, 65281, 65282), CODES),
    "Neuroscan, signed": (pulses(-256, -255, -254), CODES),
    "a status bit": (pulses(4096, 4097, 4098), CODES),
    "a low status bit": (pulses(64, 65, 66), CODES),
    "unused pins": (pulses(248, 249, 250), CODES),
    "BioSemi": (pulses(0x1C0000, 0x1C0001, 0x0C0002), CODES),
    "status bits change": ([(0x100000, 5), (0x110000, 5), (0x110001, 3), (1, 9)], CODES[:1]),
    "GDF codes": (pulses(0, 768, 769), [(10, "768"), (20, "769")]),
    "GDF codes, held": ([(0, 5), (768, 5), (769, 5)], [(5, "768"), (10, "769")]),
    "255 as a code": (pulses(0, 255, 2), [(10, "255"), (20, "2")]),
    "missing cells": (pulses(np.nan, 1, 2), CODES),
    "late bits": ([(0, 10), (1, 1), (3, 8), (2, 2), (0, 9)], [(10, "3")]),
    "late bits, short pulse": ([(0, 10), (1, 1), (3, 1), (2, 1), (0, 9)], [(10, "3")]),
    "late bits from 255": ([(255, 10), (3, 1), (2, 8), (130, 1), (255, 9)], [(10, "2")]),
    "code to code": ([(0, 5), (1, 5), (3, 1), (2, 9)], [(5, "1"), (10, "2")]),
    "markers in a row": ([(0, 10), (2, 1), (3, 1), (0, 9)], [(10, "2"), (11, "3")]),
    "in the last sample": ([(0, 10), (1, 1)], CODES[:1]),
}


@pytest.mark.parametrize("size", [1, 4, 1000])
@pytest.mark.parametrize("name", LINES)
def test_each_code_comes_once_at_its_first_edge(name, size):
    runs, events = LINES[name]
    assert decoded(runs, size) == decoded(runs, size, first_counts=True) == events


def test_a_code_from_before_the_start_counts_only_in_a_file():
    assert decoded([(2, 5), (0, 5)], 3) == []
    assert decoded([(2, 5), (0, 5)], 3, first_counts=True) == [(0, "2")]


def test_a_line_named_after_a_class_cues_it():
    assert decoded([(0, 5), (5, 5), (0, 5)], 3, "left_hand") == [(5, "left_hand")]


def test_a_signal_gives_a_note_and_no_events():
    line = TriggerLine("Status", 200)
    assert not line.push(np.random.default_rng(0).normal(size=500), np.arange(500))
    assert "changes all the time" in line.note and not line.finish()
