"""What "Try it" has learnt of someone, kept for their next time. A player is no patient.

Each has a folder under `players` in the data folder, with `player.json` and the model that their
cues have adapted. No EEG is kept there.
"""

import json
import math
import shutil
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_online.home import data_folder
from calibration_free.control.proof import KEPT, Proof
from calibration_free.control.readings import Reading
from calibration_free.errors import InputError
from calibration_free.files import atomic_write
from calibration_free.model.file import Model, save_model

VERSION = 1
MAX_NAME = 40  # characters
HANDS = ("both", "left", "right")
_FILE, _MODEL = "player.json", "model.npz"
_MAX_BYTES = 1_000_000


@dataclass(eq=False)
class Player:
    """One person at one session. Nothing is stored until `keep` is called.

    Attributes:
        origin: of their EEG: `live`, `replayed` or `simulated`. They are offered for no other.
        hands: which they play with, one of HANDS.
        played: when their last game ended, as local ISO time; "" if they have had none.
        model: the path of the model that this session starts from; None for the default one.
        session: differs each time that someone sits down, so that no decoder outlasts its person.
    """

    origin: str
    name: str = ""
    hands: str = "both"
    proof: Proof = field(default_factory=Proof)
    played: str = ""
    model: str | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex[:12])  # the folder's name
    session: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def folder(self) -> Path:
        """Where they are kept. It need not exist."""
        return data_folder("players") / self.key

    def keep(self, proof: Proof, model: Model) -> None:
        """Store a game's proof and the model that it adapted. OSError if the disk refuses."""
        self.proof, self.played = proof, datetime.now().isoformat(timespec="minutes")
        save_model(model, data_folder("players", self.key) / _MODEL)
        self._write()

    def rename(self, name: str) -> None:
        """Change the name, also on the disk if they are kept."""
        self.name = " ".join(name.split())[:MAX_NAME]
        if self.played:
            self._write()

    def forget(self) -> None:
        """Delete all that is kept of them here. Their recordings stay."""
        if self.folder.exists():
            shutil.rmtree(self.folder)
        self.proof, self.played, self.model = Proof(), "", None
        self.session = uuid.uuid4().hex

    def _write(self) -> None:
        trials = [
            {"cue": cue, "side": reading.side, "effort": dict(reading.effort)}
            for cue, reading in self.proof.trials
        ]
        facts = {key: getattr(self, key) for key in ("origin", "name", "hands", "played")}
        with atomic_write(self.folder / _FILE) as draft:
            draft.write_text(json.dumps({"version": VERSION, **facts, "trials": trials}), "utf-8")


def load_player(folder: Path) -> Player:
    """Read a kept player, for a new session. InputError if the folder is damaged or too new."""
    try:
        with (folder / _FILE).open("rb") as file:
            stored = json.loads(file.read(_MAX_BYTES))
        if stored["version"] > VERSION:
            raise InputError(f"{folder} was made by a newer bci-online. Update to open it.")
        if stored["hands"] not in HANDS or not (folder / _MODEL).is_file():
            raise ValueError
        return Player(
            str(stored["origin"]),
            str(stored["name"])[:MAX_NAME],
            stored["hands"],
            Proof(tuple(map(_trial, stored["trials"][-KEPT:]))),
            datetime.fromisoformat(stored["played"]).isoformat(timespec="minutes"),
            str(folder / _MODEL),
            folder.name,
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"The player in {folder} is damaged. Delete that folder.") from error


def kept_players(origin: str) -> tuple[list[Player], list[str]]:
    """Return those with EEG of this origin, the latest first, and a line for each damaged one."""
    players, problems = [], []
    for path in sorted(data_folder("players").glob(f"*/{_FILE}")):
        try:
            players.append(load_player(path.parent))
        except InputError as error:
            problems.append(str(error))
    players.sort(key=lambda player: player.played, reverse=True)
    return [player for player in players if player.origin == origin], problems


def _trial(stored: dict[str, Any]) -> tuple[str, Reading]:
    side, effort = float(stored["side"]), {str(k): float(v) for k, v in stored["effort"].items()}
    if not all(math.isfinite(value) and abs(value) < 1e6 for value in (side, *effort.values())):
        raise ValueError
    return str(stored["cue"]), Reading(side, effort)
