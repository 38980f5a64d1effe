import random
from dataclasses import replace

import pytest

from bci_online.session.self_paced.board import MOST_SHOWN, PRACTICE_TRIALS, ChoiceBoard
from bci_online.session.self_paced.menu import Menu, load_menu, menu_names, save_menu
from bci_online.session.self_paced.steering import SteeringGame
from calibration_free.control.proof import TWO_HANDS, Proof
from calibration_free.errors import InputError
from tests.support.readings import proof_of, reading

ODD = Menu("odd", "A\n\ta1\n\ta2\n\ta3\n\t\tdeep\nB\nC\nD\nE")
BOTH_WAYS = pytest.mark.parametrize("mode", [TWO_HANDS, "either_hand"])


def cue_for(board, label):
    marked = [item.label for item in board.items].index(label) in board.marked
    if board.mode == TWO_HANDS:
        return "left_hand" if marked else "right_hand"
    return "left_hand" if marked else "rest"


def pick(board, label, **user):
    for _ in range(200):
        if outcome := board.take(reading(board.cue or cue_for(board, label), **user)):
            return outcome.kind, outcome.item and outcome.item.label
    return None


@BOTH_WAYS
def test_a_deep_phrase_is_reached_and_every_step_can_be_undone_by_imagery(mode):
    board = ChoiceBoard(ODD, proof_of(), mode)
    assert [pick(board, label) for label in ("A", "Back", "A", "a3", "deep", "Undo")] == [
        *(("opened", "A"), ("back", None), ("opened", "A"), ("opened", "a3")),
        *(("choice", "deep"), ("undo", "deep")),
    ]
    assert board.said is None and board.undo() is None and len(board.items) == 5


@BOTH_WAYS
def test_the_likeliest_choice_grows(mode):
    board = ChoiceBoard(ODD, proof_of(), mode)
    sizes = [board.growth[0]]
    while not board.take(reading(cue_for(board, "A"), steers=1)):
        sizes.append(board.growth[0])
    assert len(sizes) > 1 and sizes == sorted(set(sizes)) and sizes[0] == 0


def test_trials_with_no_effort_or_signal_add_nothing_and_leaving_ends_the_choice():
    board = ChoiceBoard(ODD, proof_of())
    for _ in range(50):
        assert not board.take(reading(cue_for(board, "B"), tries=0)) and not board.take(None)
    assert not any(board.growth)
    board.take(reading(cue_for(board, "B")))
    assert any(board.growth) and pick(board, "B", tries=0) == ("none", None)
    assert not any(board.growth)


@BOTH_WAYS
def test_practice_opens_the_board_to_someone_with_control(mode):
    board, rng = ChoiceBoard(ODD, Proof(), mode), random.Random(0)
    for _ in range(PRACTICE_TRIALS):
        assert board.take(reading(board.cue, rng=rng)) is None
    assert board.cue is None and pick(board, "C") == ("choice", "C")


@BOTH_WAYS
def test_someone_with_no_control_gets_no_choice_however_sure_the_decoder_is(mode):
    rng, kinds = random.Random(0), []
    for seed in range(100):
        board = ChoiceBoard(ODD, proof_of(0, 0, seed), mode)
        trials = (
            reading(rng.choice(["left_hand", "right_hand", "rest"]), rng=rng) for _ in range(99)
        )
        kinds.append(next(filter(None, map(board.take, trials))).kind)
    assert kinds.count("none") >= 95


def test_a_long_list_is_split_and_loses_nothing():
    def leaves(items):
        assert len(items) <= MOST_SHOWN
        return [leaf for i in items for leaf in (leaves(i.children) if i.children else [i.label])]

    for count in (11, 101, 1000):
        labels = [f"w{number}" for number in range(count)]
        assert leaves(ChoiceBoard(Menu("long", "\n".join(labels)), Proof()).items) == labels


def test_a_line_may_begin_with_its_picture():
    items = Menu("m", "☕ Tea, please\nYes\n🐕\n5 more").items()
    pictures = [("☕", "Tea, please"), ("👍", "Yes"), ("🐕", "🐕"), ("", "5 more")]
    assert [(item.picture, item.label) for item in items] == pictures


def test_an_edited_menu_is_saved_beside_the_shipped_one():
    edited = replace(load_menu("needs"), outline='Sí\n  "no" \\ 水\nNo\n', back="Atrás")
    name = save_menu(edited).stem
    assert load_menu(name) == replace(edited, name="my-needs") and name in menu_names()


@pytest.mark.parametrize("outline", ["", "Only\n  a\n  b", "A\n    a\n  b\nB", 3])
def test_a_bad_outline_is_refused(outline):
    with pytest.raises(InputError, match="Menu 'm'"):
        Menu("m", outline)


@pytest.mark.parametrize("one_switch", [True, False])
@pytest.mark.parametrize("steers", [True, False])
def test_steering_scores_only_by_commands(steers, one_switch):
    game = SteeringGame(0, one_switch)
    for _ in range(1600):
        if steers and game.target and (way := game.target.lane - game.lane):
            game.steer("switch" if one_switch else "right" if way > 0 else "left")
        game.advance(0.1)
    assert game.score + game.missed >= 10
    assert (game.missed if steers else game.score) == 0
