from copy import deepcopy
from dataclasses import replace

import pytest

from bci_online.session.self_paced.board import ChoiceBoard, Menu, load_menu, menu_names, save_menu
from bci_online.session.self_paced.steering import SteeringGame
from calibration_free.errors import InputError

ODD = Menu("odd", "A\n\ta1\n\ta2\n\ta3\n\t\tdeep\nB\nC\nD\nE")


def reachable(board):
    """Return every board and phrase that imagery alone can lead to."""
    boards, phrases, todo = {}, set(), [board]
    while todo:
        board = todo.pop()
        if boards.setdefault((board.path, board.choices), board) is board:
            for side in ("left", "right"):
                todo.append(after := deepcopy(board))
                phrases.add(after.choose(side))
    return list(boards.values()), phrases - {None}


def test_yes_or_no_takes_one_command():
    board = ChoiceBoard(load_menu(menu_names()[0]))
    assert [board.choose("left"), board.choose("right")] == ["Yes", "No"] == list(board.history)


def test_every_phrase_can_be_said_and_every_wrong_turn_undone_in_silence():
    boards, phrases = reachable(ChoiceBoard(ODD))
    assert phrases == {"a1", "a2", "deep", "B", "C", "D", "E"}
    for board in boards:
        for _ in range(20):
            if "Back" in board.choices[1]:
                assert board.choose("right") is None
        assert board.choices == ChoiceBoard(ODD).choices


def test_an_edited_menu_is_saved_beside_the_shipped_one():
    edited = replace(load_menu("needs"), outline='Sí\n  "no" \\ 水\nNo\n', back="Atrás")
    name = save_menu(edited).stem
    assert load_menu(name) == replace(edited, name="my-needs") and name in menu_names()


@pytest.mark.parametrize("outline", ["", "Only\n  a\n  b", "A\n    a\n  b\nB", 3])
def test_a_bad_outline_is_refused(outline):
    with pytest.raises(InputError, match="Menu 'm'"):
        Menu("m", outline)


@pytest.mark.parametrize("steers", [True, False])
def test_steering_scores_only_by_commands(steers):
    game = SteeringGame(seed=0)
    for _ in range(1300):
        if steers and (way := game.targets[0].lane - game.lane):
            game.steer("right" if way > 0 else "left")
        game.advance(0.1)
    assert game.score + game.missed >= 10
    assert (game.missed if steers else game.score) == 0
