"""Random histories of the whole engine, judged at the receiver.

BCI_ONLINE_TEST_SEEDS=100 runs so many histories. Each seed always gives the same one.
"""

import os
import random
from contextlib import closing

import pytest

from tests.support.bench import STEP
from tests.support.room import Room

SEEDS = range(int(os.environ.get("BCI_ONLINE_TEST_SEEDS", "3")))


def pass_time(room, seconds):
    """Meanwhile the operator may resume, or start the next run without arming."""
    for _ in range(round(seconds / STEP)):
        if not room.frozen and room.chance.random() < 0.1:
            room.resume()
            room.begin()
        room.step()


def live_through(room, events):
    """Let each event meet a trigger that is on, with others at any moment in its wake."""
    chance, met = room.chance, set()
    for event in chance.sample(events, len(events)):
        while room.witness.on:  # each gets a trigger of its own
            room.step()
        room.recover()
        if room.witness.on:
            met.add(event)
        getattr(room, event)()
        pass_time(room, chance.uniform(0, 6))
        for other in chance.choices(Room.EVENTS, k=chance.randrange(4)):
            getattr(room, other)()
            pass_time(room, chance.choice((0, STEP, chance.uniform(0, 4))))
    room.stop()
    return met


@pytest.mark.parametrize("seed", SEEDS)
def test_no_trigger_is_out_of_turn_or_late_to_go_off_in_any_history(monkeypatch, seed):
    room = Room(monkeypatch, random.Random(seed))
    with closing(room.controller):
        met = live_through(room, Room.EVENTS)
    assert met == set(Room.EVENTS) and room.witness.triggers >= len(met)
    assert room.witness.triggers == len(room.pulses), "a trigger came and went between two looks"
    assert room.recordings and not room.foreign_markers()


def test_a_seed_gives_the_same_history_again(monkeypatch):
    histories = []
    for _ in range(2):
        room = Room(monkeypatch, random.Random(0))
        with closing(room.controller):
            live_through(room, ("pause", "short_freeze", "lose_data"))
        histories.append(room.switches)
    assert histories[0] == histories[1] and histories[0]
