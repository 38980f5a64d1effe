"""A rig's name, by which its LSL streams are told from another room's."""

import re
import uuid

from bci_online.liblsl import liblsl
from calibration_free.errors import InputError

DECISIONS, MARKERS, OUTPUTS = "bci-online-decisions", "bci-online-markers", "bci-online-outputs"
PUBLISHER = uuid.uuid4().hex  # in each stream's description, so that we know our own
SEARCH_S = 0.9  # a search that ends just as liblsl asks again, each 0.5 s, hangs for 5 s


def checked_rig(name: str) -> str:
    """Return a rig's name, or "" for none, without spaces around it. InputError if it is unfit."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{0,32}", name.strip()):
        raise InputError(
            f"'{name}' cannot name a rig. Use up to 32 of A-Z, 0-9, - and _, as in room-2."
        )
    return name.strip()


def stream_name(stream: str, rig: str) -> str:
    """Return the name of `DECISIONS`, `MARKERS` or `OUTPUTS` on this rig."""
    return f"{stream}-{rig}" if rig else stream


def refuse_shared_name(rig: str) -> None:
    """Search the network for a second. InputError if another rig has this one's stream names."""
    names = (stream_name(stream, checked_rig(rig)) for stream in (OUTPUTS, DECISIONS, MARKERS))
    named = " or ".join(f"name='{name}'" for name in names)
    query = f"({named}) and not(desc/bci_online/publisher='{PUBLISHER}')"
    if others := liblsl().resolve_bypred(query, 1, SEARCH_S):
        raise InputError(
            f"Another rig, on {others[0].hostname()}, publishes '{others[0].name()}', so a "
            "receiver could take its triggers for ours. Give each rig a name of its own (--rig)."
        )
