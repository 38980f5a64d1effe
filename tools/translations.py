"""Bring the catalogues up to date with the source, and list what is left to translate.

python -m tools.translations

It collects the literals given to `tr` and `translatable`, and the wording of the shipped protocols
and menus. Translations are kept; those of sentences that have gone are dropped.
"""

import ast
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import polib

import bci_online
from bci_online.session.protocol.definition import load_protocol
from bci_online.translations.catalogues import NOTICE, SHIPPED, TEMPLATE, places
from calibration_free.classes import CLASSES

PACKAGE = Path(bci_online.__file__).parent
Key = tuple[str | None, str]  # msgctxt, msgid


def _in_source() -> Iterator[tuple[Key, str]]:
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "bci_online.translations" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(ast.Name("tr" | "translatable"), [ast.Constant(str(text)), *_]):
                    yield (None, text), path.stem
                case ast.Call(ast.Name("tr" | "translatable"), [ast.JoinedStr(), *_]):
                    sys.exit(f"{path.name}:{node.lineno}: write {{places}}, not an f-string.")


def _in_documents() -> Iterator[tuple[Key, str]]:
    for path in sorted(PACKAGE.glob("session/protocol/protocols/*.toml")):
        protocol = load_protocol(path)
        for text in (*protocol.all_wording().values(), *map(protocol.words, CLASSES)):
            yield ("cue", text), "protocols"
    for path in sorted(PACKAGE.glob("session/self_paced/menus/*.toml")):
        menu = tomllib.loads(path.read_text(encoding="utf-8"))
        for line in (menu.get("back", "Back"), *menu.get("outline", "").splitlines()):
            if line.strip():
                yield ("menu", line.strip()), "menus"


def sentences() -> dict[Key, str]:
    """Return all that is to be translated, each with the name of a place where it is used."""
    found = dict((*_in_source(), *_in_documents()))
    return dict(sorted(found.items(), key=lambda item: (item[1], item[0][1])))


def faults(path: Path, wanted: dict[Key, str]) -> list[str]:
    """Return a line for each sentence that a catalogue or the template lacks, or has wrong."""
    entries = {(entry.msgctxt, entry.msgid): entry for entry in polib.pofile(str(path))}
    lines = [f"no longer used: {text}" for _, text in entries.keys() - wanted.keys()]
    for key in wanted:
        entry = entries.get(key)
        if entry is None or not (entry.translated() or path == TEMPLATE):
            lines.append(f"missing: {key[1]}")
        elif entry.msgstr and places(entry.msgstr) != places(entry.msgid):
            lines.append(f"other {{places}}: {key[1]}")
    return [f"{path.name}: {line}" for line in lines]


def _update(path: Path, wanted: dict[Key, str]) -> None:
    old = polib.pofile(str(path)) if path.exists() else ()
    known = {(entry.msgctxt, entry.msgid): entry for entry in old}
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.header = "Save as LANGUAGE.po, and translate." if path == TEMPLATE else NOTICE
    catalogue.metadata = {
        "Project-Id-Version": "bci-online",
        "Language": "" if path == TEMPLATE else path.stem,
        "MIME-Version": "1.0",
        "Content-Type": "text/plain; charset=UTF-8",
        "Content-Transfer-Encoding": "8bit",
    }
    for (context, text), place in wanted.items():
        entry = known.get((context, text)) or polib.POEntry(msgctxt=context, msgid=text)
        entry.comment = place
        catalogue.append(entry)
    catalogue.save(str(path), newline="\n")


def main() -> None:
    """Rewrite the template and the shipped catalogues. Exit with 1 while one is incomplete."""
    wanted = sentences()
    paths = [TEMPLATE, *sorted(SHIPPED.glob("*.po"))]
    for path in paths:
        _update(path, wanted)
    lines = [line for path in paths for line in faults(path, wanted)]
    print("\n".join(lines) or f"All {len(wanted)} sentences are translated.")
    sys.exit(bool(lines))


if __name__ == "__main__":
    main()
