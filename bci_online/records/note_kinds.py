"""The kinds of note: a plain one, and the adverse events."""

import re

PLAIN = "note"
ADVERSE_KINDS = ("pain", "spasm", "fatigue", "skin", "other")


def adverse_kind(text: str) -> str:
    """Return the kind of an adverse event that was typed in haste, with no list to choose from.

    It is the one kind that the text names, and "other" in any doubt, as for "dizzy, no pain".
    """
    named = [kind for kind in ADVERSE_KINDS[:-1] if re.search(rf"\b{kind}", text.casefold())]
    denied = re.search(r"\b(no|not|without)\b|less\b|\bfree\b", text.casefold())
    return named[0] if len(named) == 1 and not denied else "other"
