"""Recordings played through "Try it": the game's verdict, and the board that follows it."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median

import numpy as np

from bci_online.session.known_rest import KnownRest
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.protocol.schedule import SourceCues
from bci_online.session.proving import Prover, game_is_over
from bci_online.session.self_paced.board import ChoiceBoard
from bci_online.session.self_paced.board_trials import BoardTrials
from bci_online.session.self_paced.menu import Menu, load_menu
from calibration_free.control.proof import TWO_HANDS, Proof
from calibration_free.control.readings import Reading
from calibration_free.model.file import load_model
from calibration_free.stream import Step, StreamDecoder
from tools.measure.control.choosing import EIGHT, Trials, outcome_cells, try_board
from tools.measure.control.people import Person, idle, trying
from tools.measure.markdown import Row, print_table
from tools.testdata.local_data import HANDS, bciiv2b, labs

GAME = load_protocol("try-it")
INTRODUCTION_S = 77.0  # seven steps of 11 s
IDLE_MINUTES = 5
_ENOUGH = 120  # trials of one session: the game, and more to check its verdict on
_TRIES = 50


def play(person: Person) -> list[tuple[str, Reading]]:
    """Read a session's trials as the game does, learning from each cue once it is scored.

    As in the game, there is at most one cued rest for two efforts. The others count as gaps.
    """
    model, session = person
    first, trials = session.runs[0], list[tuple[str, Reading]]()
    stream = StreamDecoder(model, first.channels, first.sfreq, HANDS, "cues", effort=True)
    for run in session.runs:
        schedule, rest, prover = SourceCues(GAME, None), KnownRest(stream), Prover(HANDS)
        efforts = rests = 0
        for event in run.events:
            if event.label in HANDS or 2 * rests < efforts:
                schedule.offer(event.onset_s, event.label, event.duration_s)
                efforts, rests = efforts + (event.label in HANDS), rests + (event.label == "rest")
        rest.enter(schedule.scene, 0.0)
        for samples, times in run.chunks(0.125):
            proof = prover.proof
            for step in stream.push(samples, times):
                if isinstance(step, Step):
                    prover.push(step, schedule.scene)
            for scene in schedule.advance(times[-1]):
                rest.enter(scene, times[-1])
                if scene.onset and scene.cue in HANDS:
                    stream.cue(scene.start, scene.cue)
            if prover.proof is not proof:
                trials.append(prover.proof.trials[-1])
            if len(trials) >= _ENOUGH:
                return trials
        stream.finish()
    return trials


def game(trials: Trials) -> Proof:
    """Return the proof as the game would end: after all its efforts, or once it is clear."""
    proof, efforts = Proof(), 0
    for cue, reading in trials:
        proof, efforts = proof.after(cue, reading), efforts + (cue != "rest")
        if efforts == 2 * GAME.trials or game_is_over(proof, HANDS):
            break
    return proof


def minutes(proof: Proof) -> float:
    """Return the time from the button to the verdict, at the game's own pace."""
    efforts = sum(cue != "rest" for cue, _ in proof.trials)
    share = efforts / (2 * GAME.trials)
    return (INTRODUCTION_S + GAME.baseline_s + share * (GAME.duration_s - GAME.baseline_s)) / 60


class _Listener(ChoiceBoard):
    """Keeps each trial's reading, so that one decoding serves every menu and mode."""

    def __init__(self) -> None:
        super().__init__(EIGHT, Proof())
        self.readings: list[Reading | None] = []

    def take(self, reading: Reading | None) -> None:
        self.readings.append(reading)


def sit_idle(person: Person) -> list[Reading | None]:
    """Read the board's trials over a minute with no task, played forwards and backwards."""
    model, session = person
    run = session.runs[0]
    minute = np.concatenate([samples for samples, _ in run.chunks()])
    samples = np.concatenate([minute[:: (-1) ** turn] for turn in range(IDLE_MINUTES)])
    stream, board = StreamDecoder(model, run.channels, run.sfreq, HANDS, effort=True), _Listener()
    clock, size = BoardTrials(board, stream), round(run.sfreq / 4)
    for start in range(0, len(samples), size):
        for step in stream.push(samples[start : start + size]):
            if isinstance(step, Step):
                clock.push(step)
    return board.readings


def print_tables(data: Path) -> None:
    """Print the verdicts, the board's choices after them, and its choices at rest."""
    default = load_model()
    sets = {
        "EEGMMIDB, even-numbered": trying(data, odd=False),
        "EEGMMIDB, odd-numbered (tuning)": trying(data, odd=True),
        "2b, first day": [(default, s) for s in bciiv2b(data) if s.day == "1"],
        "OpenBCI Daisy, each day": [(default, s) for s in labs(data, "daisy")],
    }
    report(
        {name: list(map(play, people)) for name, people in sets.items()},
        list(map(sit_idle, idle(data))),
    )


def report(
    played: dict[str, list[list[tuple[str, Reading]]]], resting: Sequence[Sequence[Reading | None]]
) -> None:
    """Print the tables for each set's trials, and for the readings of people at rest."""
    print_table("Verdicts", _verdict_rows(played, resting))
    print_table("One of eight on the board, after the game", _board_rows(played))
    proofs = [game(trials) for people in played.values() for trials in people]
    print_table(f"{IDLE_MINUTES} minutes of rest at the board", _rest_rows(proofs, resting))


def _verdict_rows(
    played: dict[str, list[list[tuple[str, Reading]]]], resting: Sequence[Sequence[Reading | None]]
) -> Iterator[Row]:
    yield ("People", "Control", "By two hands", "Median minutes", "Later trials right")
    for name, people in played.items():
        games = [(game(trials), trials) for trials in people]
        working = [(proof, trials) for proof, trials in games if proof.best().works]
        share = f"{len(working)} of {len(games)}"
        if not working:
            yield (name, share, "", "", "")
            continue
        skills = (
            Proof(tuple(trials[len(proof.trials) :])).skill(proof.best().mode)
            for proof, trials in working
        )
        later = [skill.accuracy for skill in skills if skill.fewest >= 4]
        two_hands = sum(proof.best().mode == TWO_HANDS for proof, _ in working)
        took = median(minutes(proof) for proof, _ in working)
        yield (name, share, str(two_hands), f"{took:.1f}", f"{fmean(later):.0%}")
    rng, cues = random.Random(0), [*HANDS, "rest"] * GAME.trials
    false = [
        game([(c, r) for c, r in zip(rng.sample(cues, len(cues)), readings, strict=False) if r])
        .best()
        .works
        for readings in resting
        for _ in range(_TRIES)
    ]
    yield ("No task, cues laid at random", f"{fmean(false):.0%} of games", "", "", "")


def _can_be_checked(trials: Trials) -> bool:
    """Tell whether enough of each cue follow the game. Without rest, no effort can be told."""
    later = [cue for cue, _ in trials[len(game(trials).trials) :]]
    return all(later.count(cue) >= 4 for cue in (*HANDS, "rest"))


def _board_rows(played: dict[str, list[list[tuple[str, Reading]]]]) -> Iterator[Row]:
    rng = random.Random(0)
    people = [trials for each in played.values() for trials in each if _can_be_checked(trials)]
    tries: dict[str, list] = {"Control, two hands": [], "Control, one switch": [], "No control": []}
    for trials in people:
        proof = game(trials)
        best, later = proof.best(), trials[len(proof.trials) :]
        way = "Control, two hands" if best.mode == TWO_HANDS else "Control, one switch"
        tries[way if best.works else "No control"] += [
            try_board(proof, later, rng) for _ in range(_TRIES)
        ]
    yield ("Verdict", "People", "Right", "Wrong", "No choice", "Median trials")
    for name, made in tries.items():
        yield (name, str(len(made) // _TRIES), *outcome_cells(made))


def _rest_rows(proofs: list[Proof], resting: Sequence[Sequence[Reading | None]]) -> Iterator[Row]:
    """Each resting minute is given, in turn, the proof of each person whose mode worked."""
    yield ("Mode", "Proof", "Nothing chosen of 2", "Nothing chosen of 8")
    for name, mode in (("Two hands", TWO_HANDS), ("One switch", "either_hand")):
        working = [proof for proof in proofs if proof.skill(mode).works]
        for proved, given in (("none", [Proof()]), ("of control", working)):
            shares = (
                fmean(_is_silent(menu, proof, mode, each) for proof in given for each in resting)
                for menu in (load_menu("yes-no"), EIGHT)
            )
            yield (name, proved, *(f"{share:.0%}" for share in shares))


def _is_silent(menu: Menu, proof: Proof, mode: str, readings: Sequence[Reading | None]) -> bool:
    board = ChoiceBoard(menu, proof, mode)
    return not any(outcome and outcome.item for outcome in map(board.take, readings))
