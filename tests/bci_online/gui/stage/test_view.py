from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from bci_online.gui.stage.appearance import CHOICES
from bci_online.gui.stage.arms import SKINS
from bci_online.gui.stage.garden import Garden
from bci_online.gui.stage.tasks import TASKS
from bci_online.session.protocol.definition import load_protocol


def changed(one, other):
    """Return the x, from -1 to 1, of each pixel whose brightness differs: colour does not count."""
    columns = np.nonzero(np.abs(one.mean(axis=2) - other.mean(axis=2)) > 20)[1]
    return (2 * columns + 1) / one.shape[1] - 1


@pytest.mark.parametrize("cue", ["left_hand", "right_hand"])
def test_the_cued_hand_opens_with_the_effort_and_does_so_at_the_centre(theatre, cue):
    theatre.begin("left-right")
    theatre.attempt(cue)
    closed, moved = theatre.look(), []
    for effort in (0.3, 0.6, 0.95):
        theatre.step(effort=effort)
        moved.append(changed(closed, theatre.look()))
    assert 0 < len(moved[0]) < len(moved[1]) < len(moved[2])
    assert abs(moved[2].mean()) < 0.02 and np.abs(moved[2]).max() < 0.2


def test_the_two_cues_differ_only_in_the_arms(theatre):
    theatre.begin("left-right", wording={"left_hand": "", "right_hand": ""})
    pictures = []
    for cue in ("left_hand", "right_hand"):
        theatre.attempt(cue, 0.5)
        pictures.append(theatre.look())
    left, right = pictures
    assert len(changed(left[:190], right[:190])) < 20 and len(changed(left, right)) > 1000
    assert len(changed(left[220:], right[220:, ::-1])) < 20


def test_no_hand_moves_in_a_catch_trial(theatre):
    theatre.begin("left-right")
    theatre.attempt("rest")
    still = theatre.look()
    theatre.step(effort=0.9)
    assert not len(changed(still, theatre.look()))


@pytest.mark.parametrize("scene", CHOICES["scene"])
def test_a_success_is_plain_to_see_and_nothing_flashes(theatre, scene):
    theatre.dress(scene=scene)
    theatre.begin("stroke")
    idle = theatre.look()
    theatre.attempt("left_hand", 0.95)
    film = [theatre.look()]
    theatre.step(rewards=1)
    theatre.enter("gap")
    film += [theatre.look(0.125) for _ in range(30)]
    assert len(changed(film[0], film[14])) > 5000
    # A flash is a rise and a fall of a tenth of the full brightness; here no step comes near one.
    assert max(abs(a.mean() - b.mean()) for a, b in pairwise(film)) < 0.02 * 255
    blossom = changed(idle, film[-1])
    assert (10 < len(blossom) < 200 and np.abs(blossom).max() < 0.05) or scene not in TASKS


def test_a_miss_leaves_all_as_it_was(theatre):
    theatre.begin("left-right")
    before = theatre.look()
    theatre.attempt("left_hand", 0.8)
    theatre.enter("gap")
    assert not len(changed(before, theatre.look())) and theatre.heard == []


def test_a_success_gives_way_to_the_next_cue(theatre):
    theatre.begin("left-right")
    theatre.attempt("left_hand")
    theatre.step(rewards=1)
    theatre.enter("cue", "right_hand")
    moment = theatre.show.moment()
    assert (moment.hand, moment.effort, moment.success_s) == ("right_hand", 0, None)


def test_the_garden_grows_over_runs_and_visits_and_is_one_patients_own(theatre):
    pictures = []
    for name, earlier in (("A", 0), ("B", 400)):
        theatre.seat(name, earlier)
        assert theatre.show.ended is None
        for _ in range(2):
            theatre.begin("left-right")
            theatre.attempt("left_hand")
            theatre.step(rewards=1)
            theatre.end()
        assert theatre.show.audience.garden == Garden(earlier, today=2)
        pictures.append(theatre.look(5))
    grown = changed(*pictures)
    assert len(grown) > 2000 and abs(grown.mean()) < 0.03


@pytest.mark.parametrize(("half", "blind"), [("left", np.s_[:, 320:]), ("right", np.s_[:, :320])])
@pytest.mark.parametrize("protocol", ["left-right", "graz", "free"])
def test_everything_moves_into_the_good_half(theatre, half, blind, protocol):
    theatre.dress(half=half)
    theatre.set_state(source=replace(theatre.bridge.state.source, origin="simulated"))
    theatre.begin(protocol)
    theatre.attempt("left_hand", 0.5)
    picture = theatre.look()
    assert (picture[blind] == picture[blind][0, 0]).all() and picture.max() > 240


@pytest.mark.parametrize("scene", ["cup", "bar"])
def test_rest_pause_loss_and_end_each_have_a_picture_with_no_words(theatre, scene, monkeypatch):
    for writer in ("view.plate", "cued.write"):
        monkeypatch.setattr(f"bci_online.gui.stage.{writer}", lambda *_, **__: None)
    theatre.dress(scene=scene)
    theatre.begin("left-right")
    pictures = [theatre.look()]
    for cue in ("left_hand", "right_hand", "rest"):
        theatre.attempt(cue)
        pictures.append(theatre.look())
    theatre.enter("paused", paused=True)
    pictures.append(theatre.look())
    theatre.enter("gap", paused=False)
    theatre.set_state(fault="No data")
    pictures.append(theatre.look())
    theatre.end()
    pictures.append(theatre.look())
    assert all(len(changed(*pair)) > 200 for pair in combinations(pictures, 2))


@pytest.mark.parametrize("name", ["halt", "mental-tasks"])
def test_each_class_has_a_cue_of_its_own_with_no_words(theatre, name):
    classes, pictures = load_protocol(name).classes, []
    theatre.begin(name, wording=dict.fromkeys(classes, ""))
    for cue in classes:
        theatre.enter("cue", cue)
        pictures.append(theatre.look())
    assert all(len(changed(*pair)) > 200 for pair in combinations(pictures, 2))


def test_simulated_eeg_and_test_mode_are_marked_in_the_patients_language(theatre, monkeypatch):
    written, state = [], theatre.bridge.state
    monkeypatch.setattr("bci_online.gui.stage.view.plate", lambda *given: written.append(given[1]))
    theatre.dress(language="es")
    outputs = replace(state.outputs, test_mode=True)
    theatre.set_state(source=replace(state.source, origin="simulated"), outputs=outputs)
    theatre.begin("stroke")
    theatre.enter("cue", "left_hand")
    theatre.look()
    assert written == ["Mueva", "EEG simulado · Modo de prueba"]


def test_every_choice_can_be_drawn():
    assert set(CHOICES["skin"]) == set(SKINS) and set(CHOICES["scene"]) == {*TASKS, "bar"}


@pytest.mark.parametrize(
    ("patient", "watched", "ending", "error", "covers"),
    [
        ("A", False, "finished", None, True),
        ("A", True, "stopped", None, True),
        (None, True, "finished", None, True),
        ("A", False, "stopped", None, False),
        (None, False, "finished", None, False),
        ("A", True, "failed", "The disk is full.", False),
        ("A", True, "finished", "The disk is full.", False),
    ],
)
def test_one_monitor_ends_on_the_patients_screen(theatre, patient, watched, ending, error, covers):
    theatre.seat(patient)
    theatre.begin("graz")
    theatre.window.setVisible(watched)
    theatre.end(ending, error)
    theatre.window.conclude(theatre.operator)
    assert theatre.window.isVisible() == covers


@pytest.mark.parametrize("way", ["enter", "click", "stop"])
def test_the_operator_gets_past_the_end_screen(theatre, qtbot, way):
    theatre.seat("A")
    theatre.begin("graz")
    theatre.end()
    theatre.window.conclude(theatre.operator)
    qtbot.keyClick(theatre.window, Qt.Key.Key_Space)
    assert theatre.window.isVisible()
    {
        "enter": lambda: qtbot.keyClick(theatre.window, Qt.Key.Key_Return),
        "click": lambda: qtbot.mouseClick(theatre.window, Qt.MouseButton.LeftButton),
        "stop": theatre.bridge.stopping.emit,
    }[way]()
    assert not theatre.window.isVisible()


def test_the_hand_closes_after_a_success_even_if_the_window_lags(theatre):
    theatre.begin("left-right")
    theatre.attempt("left_hand")
    theatre.step(rewards=1)
    theatre.end()
    theatre.look(10)
    assert theatre.show.moment().effort == 0
