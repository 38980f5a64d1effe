import pytest
from PyQt6.QtCore import Qt

from bci_online.gui.stage.symbols import bundled
from bci_online.gui.try_it.screens import Playing, Verdict, Welcome
from bci_online.home import data_folder
from bci_online.outputs.settings import OutputSettings
from bci_online.records.store.patients import all_patients
from bci_online.session.self_paced.menu import load_menu
from bci_online.session.self_paced.players import kept_players
from calibration_free.control.proof import TWO_HANDS
from tests.support.engine import Recorded, UdpReceiver


def open_path(operator, **source):
    if source or not operator.bridge.engine:
        operator.plug_in(**source)
    operator.window.go("signal")
    operator.press("Try it")
    return operator.dialog


def play_the_game(operator, path, introduced=True):
    """Press Start, and play with the stage hidden, which spares the painting."""
    operator.press("Start", path)
    if introduced:
        operator.dialog.accept()
    operator.until(lambda: isinstance(path.showing, Playing))
    for window in (path, operator.window):
        window.setUpdatesEnabled(False)
    while True:
        operator.play(4)
        if not operator.bridge.engine._runs.run:
            break
    operator.until(lambda: isinstance(path.showing, Verdict))
    return path.showing.words


def choose_on_the_board(operator, label):
    """Imagine as a user would, until the board has an outcome."""
    before = operator.run.board.outcome
    while (board := operator.run.board).outcome == before:
        marked = [item.label for item in board.items].index(label) in board.marked
        hand = "left_hand" if marked else "right_hand" if board.mode == TWO_HANDS else None
        operator.bridge.engine.imagine(hand if board.phase == "imagine" else None)
        operator.play(0.5)
    operator.bridge.engine.imagine(None)
    return operator.run.board.outcome


def test_a_newcomer_plays_says_something_and_is_never_taken_for_the_next_one(operator):
    path, before = open_path(operator), operator.bridge.plan
    assert "You have control" in play_the_game(operator, path)
    game, stream = operator.bridge.state.result, operator.bridge.engine._runs.previous.stream
    assert len(game.trials) < 30 and len(Recorded(game.recording).events("reward")) > 6
    path.showing.name.setText("Sam")
    operator.press("Play freely", path)
    operator.until(lambda: isinstance(path.showing, Playing))
    operator.press("Yes / No", path)
    operator.play(1)
    assert operator.bridge.engine._runs.run.stream is stream and operator.run.mode == TWO_HANDS
    with UdpReceiver() as receiver:
        operator.bridge.arm(OutputSettings(udp=receiver.address))
        operator.until(lambda: operator.bridge.state.outputs.armed)
        operator.bridge.engine.arming.gate.require_operator(False)  # the test holds the window up
        assert choose_on_the_board(operator, "No").item.label == "No"
        operator.press("Undo", path)
        operator.until(lambda: receiver.values("undo") == receiver.values("choice") == ["No"])
    operator.qtbot.keyClick(path, Qt.Key.Key_Escape)
    operator.until(lambda: isinstance(path.showing, Verdict))
    operator.press("Close", path)
    assert operator.bridge.plan == before and not all_patients()
    assert [player.name for player in kept_players("live")[0]] == ["Sam"]

    path = open_path(operator)
    assert path.showing.who.currentText() == "Someone new"
    operator.press("Start", path)
    operator.dialog.accept()
    operator.until(lambda: isinstance(path.showing, Playing))
    operator.play(0.5)
    assert operator.bridge.engine._runs.run.stream is not stream
    operator.press("Finish", path)
    operator.until(lambda: isinstance(path.showing, Welcome))
    path.showing.who.setCurrentIndex(1)
    operator.press("Skip the game", path)
    assert "You have control" in path.showing.words
    operator.press("Forget me", path)
    assert not list(data_folder("players").iterdir())


def test_one_hand_plays_the_game_and_scans_the_board(operator):
    path = open_path(operator)
    path.showing.hands.setCurrentText("Left hand only")
    assert "Left hand against rest" in play_the_game(operator, path)
    assert {trial.cue for trial in operator.bridge.state.result.trials} == {"left_hand", "rest"}
    operator.press("Board", path)
    operator.until(lambda: isinstance(path.showing, Playing))
    operator.play(1)
    assert choose_on_the_board(operator, "I feel").item.label == "I feel"
    assert operator.run.command.side == "switch"


def test_someone_who_does_nothing_is_told_so_and_the_board_only_practises(operator):
    path = open_path(operator)
    operator.source.imagine = lambda label: None
    path._trials = 12
    assert "You have control" not in play_the_game(operator, path)
    operator.press("Board", path)
    operator.until(lambda: isinstance(path.showing, Playing))
    assert operator.run.board.cue


@pytest.mark.parametrize("name", ["yes-no", "needs"])
def test_every_shipped_phrase_has_a_bundled_picture(name):
    items = load_menu(name).items()
    assert all(i.picture in bundled() for item in items for i in (item, *item.children))
