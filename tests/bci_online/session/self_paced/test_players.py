import json
import shutil
from pathlib import Path

import pytest

from bci_online.home import data_folder
from bci_online.session.self_paced.players import Player, kept_players
from calibration_free import load_model
from tests.support.readings import proof_of

STORED = Path(__file__).parents[3] / "stored" / "v2" / "player"


@pytest.fixture
def kept(home):
    player = Player("live", hands="left")
    player.keep(proof_of(), load_model())
    return player


def test_a_player_comes_back_whole_for_a_new_sitting_on_eeg_of_the_same_origin(kept):
    kept.rename("  <b>Zoë</b>\n../x ")
    (back,), problems = kept_players("live")
    assert (back.name, back.hands, back.proof) == ("<b>Zoë</b> ../x", "left", kept.proof)
    assert back.session != kept.session and load_model(back.model).decoders and not problems
    assert kept_players("simulated") == ([], [])


def test_a_forgotten_player_leaves_nothing(kept):
    kept.forget()
    kept.rename("again")
    assert not list(data_folder("players").iterdir()) and not kept.proof.trials


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"version": 2}, "newer"),
        ({"version": "1"}, "damaged"),
        ({"hands": "three"}, "damaged"),
        ({"played": "soon"}, "damaged"),
        ({"trials": [{"cue": "rest", "side": float("nan"), "effort": {}}]}, "damaged"),
        ({"trials": 5}, "damaged"),
    ],
)
def test_a_damaged_player_is_named_and_left_alone(kept, change, says):
    file = kept.folder / "player.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    players, (problem,) = kept_players("live")
    assert not players and says in problem and file.exists()


def test_a_stored_player_of_version_1_opens(home):
    shutil.copytree(STORED, data_folder("players") / "sample")
    (player,), _ = kept_players("simulated")
    assert player.name == "Simulated" and player.proof.best().works
    assert len(load_model(player.model).decoder(("left_hand", "right_hand")).labels) >= 8
