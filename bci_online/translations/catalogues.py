"""Reading the catalogues, and looking sentences up in the one in use."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Literal

from bci_online.home import data_folder

SHIPPED = Path(__file__).parent
TEMPLATE = SHIPPED / "template.pot"
NOTICE = "The translations are model-made, and not checked by native speakers."

Kind = Literal["cue", "menu"]  # the msgctxt of wording from shipped protocols, and from menus
_Key = tuple[str | None, str]  # msgctxt, msgid
_NAMES = {"en": "English", "de": "Deutsch", "es": "Español", "fr": "Français", "zh": "中文"}
_MAX_BYTES = 2_000_000


@dataclass
class _Catalogue:
    language: str = "en"
    sentences: dict[_Key, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


_in_use = _Catalogue()


def tr(sentence: str, /, **values: object) -> str:
    """Return a sentence in the language in use, or in English if it has no translation.

    Write the sentence as a literal, so that `python -m tools.translations` finds it. `values`
    fill its `{named}` places. There are no plurals: write "Caught: {count}".
    """
    return _in_use.sentences.get((None, sentence), sentence).format(**values)


def translatable(sentence: str) -> str:
    """Mark a constant for the catalogues and return it unchanged. Give it to `tr` when shown."""
    return sentence


def tr_wording(text: str, kind: Kind) -> str:
    """Translate a shipped protocol's or menu's wording. A site's own comes back as it is."""
    return _in_use.sentences.get((kind, text), text)


def is_shipped(text: str, kind: Kind) -> bool:
    """Tell whether this English wording is ours, and not a site's own."""
    return (kind, text) in _template()


def current_language() -> str:
    """Return the code of the language in use, such as `de`."""
    return _in_use.language


def language_problems() -> list[str]:
    """Return a line for each part of the site's catalogue in use that had to be left out."""
    return list(_in_use.problems)


def languages() -> dict[str, str]:
    """Return the code and name of each language on offer. A site's own is named by its code."""
    own = sorted(path.stem for path in data_folder("translations").glob("*.po"))
    return _NAMES | {code: _NAMES.get(code, code) for code in own}


def use_language(language: str) -> None:
    """Read a language's catalogues afresh, and use them in the whole program from now on.

    A language that has none gives English. That and a damaged catalogue raise nothing, so that
    a visit can go on: see `language_problems`.
    """
    global _in_use
    if language not in languages():
        problem = f"There is no catalogue {language}.po in the data folder, so English is used."
        _in_use = _Catalogue(problems=[problem])
        return
    catalogue = _Catalogue(language)
    for folder in (SHIPPED, data_folder("translations")):
        if (path := folder / f"{language}.po").is_file():
            _read(path, catalogue)
    _in_use = catalogue


def places(sentence: str) -> set[str] | None:
    """Return a sentence's `{named}` places, with their formats; None if a brace is unmatched."""
    try:
        parts = list(Formatter().parse(sentence))
    except ValueError:
        return None
    return {f"{name}!{how}:{spec}" for _, name, spec, how in parts if name is not None}


def _read(path: Path, catalogue: _Catalogue) -> None:
    import polib  # here, to keep it out of the start-up

    try:
        if path.stat().st_size > _MAX_BYTES:
            raise OSError("it is larger than 2 MB")
        entries = polib.pofile(path.read_text(encoding="utf-8-sig")).translated_entries()
    except (OSError, ValueError) as error:
        cause = re.sub(r"\s+", " ", str(error))[:120]
        catalogue.problems.append(f"{path.name} was left out ({cause}). Save it as UTF-8 PO.")
        return
    for entry in entries:
        if entry.msgctxt or places(entry.msgstr) == places(entry.msgid):
            catalogue.sentences[entry.msgctxt, entry.msgid] = entry.msgstr
        else:
            catalogue.problems.append(
                f"{path.name}: “{entry.msgid}” was left out. Keep its {{places}} as they are."
            )


@cache
def _template() -> frozenset[_Key]:
    import polib

    return frozenset((entry.msgctxt, entry.msgid) for entry in polib.pofile(str(TEMPLATE)))
