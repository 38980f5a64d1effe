"""The two runs of "Try it": the game with cues, and free play in the mode that it found."""

from dataclasses import replace

from bci_online.session.plan import Plan
from bci_online.session.protocol.definition import AFFECTED, Protocol, load_protocol
from bci_online.session.self_paced.menu import Menu
from bci_online.session.self_paced.players import Player
from calibration_free.control.proof import TWO_HANDS


def game_plan(player: Player, trials: int | None = None) -> Plan:
    """Plan the game for the player's hands. `trials` None is the protocol's number."""
    return replace(_plan(load_protocol("try-it"), player), trials=trials)


def free_plan(player: Player, menu: Menu | None = None) -> Plan:
    """Plan free play in the player's best mode. With a `menu`, it begins on the board."""
    mode = player.proof.best().mode if player.hands == "both" else f"{player.hands}_hand"
    switch = "" if mode == TWO_HANDS else mode
    return replace(_plan(load_protocol("free"), player), switch=switch, menu=menu)


def _plan(protocol: Protocol, player: Player) -> Plan:
    """Both runs get the same classes, so that the second goes on with the first one's decoder."""
    if player.hands == "both":
        return Plan(protocol, player=player)
    wording = {AFFECTED: protocol.words(f"{player.hands}_hand")}
    one_handed = replace(protocol, classes=("rest", AFFECTED), wording=wording)
    return Plan(one_handed, side=player.hands, player=player)
