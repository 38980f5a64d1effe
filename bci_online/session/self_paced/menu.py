"""Menus: the trees of phrases that the board offers, and their files."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from bci_online.documents import DocumentStore
from calibration_free.errors import InputError

MAX_ITEMS, MAX_DEPTH = 1000, 10
_STORE = DocumentStore("menu", 1, Path(__file__).parent / "menus")
# For our own phrases, which thus have pictures in users' copies of the shipped menus too.
_USUAL_PICTURES = {
    "Yes": "👍",
    "No": "👎",
    "I need": "🙋",
    "Water, please": "💧",
    "The toilet, please": "🚽",
    "Please change my position": "🛌",
    "Please call the nurse": "🔔",
    "I feel": "💗",
    "I am fine": "🙂",
    "I am in pain": "🤕",
    "I am tired": "😴",
    "I am cold": "🥶",
}


@dataclass(frozen=True, eq=False)
class Item:
    """A phrase, or with `children` a heading. `picture` is an emoji, or "" for none."""

    label: str
    children: list["Item"] = field(default_factory=list)
    picture: str = ""

    @classmethod
    def of(cls, line: str) -> "Item":
        """Read one line of an outline. An emoji and a space at its start give its picture."""
        first, _, rest = line.strip().partition(" ")
        if unicodedata.category(first[0]) == "So":
            return cls(rest.strip() or first, picture=first)
        return cls(line.strip(), picture=_USUAL_PICTURES.get(line.strip(), ""))


@dataclass(frozen=True)
class Menu:
    """`outline` has one item a line. Indented lines are the choices under the line above.

    Raises:
        InputError: for a wrong indent, fewer than two choices, or more than the limits.
    """

    name: str
    outline: str
    back: str = "Back"  # the wording of the way out of a wrong turn

    def __post_init__(self) -> None:
        if not (isinstance(self.outline, str) and isinstance(self.back, str) and self.back.strip()):
            raise InputError(f"Menu '{self.name}': outline and back must be text in quotes.")
        if len(self.items()) < 2:
            raise InputError(f"Menu '{self.name}' needs two or more lines that are not indented.")

    def items(self) -> list[Item]:
        """Return the top level's choices, each with all that is under it."""
        lines = [line.expandtabs(4) for line in self.outline.splitlines() if line.strip()]
        if len(lines) > MAX_ITEMS:
            raise InputError(f"Menu '{self.name}' has over {MAX_ITEMS} lines. Split it in two.")
        root = Item("")
        parents = [(-1, root)]
        for line in lines:
            indent, item = len(line) - len(line.lstrip()), Item.of(line)
            closed = indent
            while indent <= parents[-1][0]:
                closed = parents.pop()[0]
            if closed != indent or len(parents) > MAX_DEPTH:
                raise InputError(
                    f"Menu '{self.name}': '{item.label}' is wrongly indented. "
                    f"Line it up with a line above, at most {MAX_DEPTH} levels deep."
                )
            parents[-1][1].children.append(item)
            parents.append((indent, item))
        return root.children


def menu_names() -> list[str]:
    """List the shipped menus and the user's own, the default first."""
    return sorted(_STORE.paths(), key=lambda name: name != "yes-no")


def load_menu(name_or_path: str | Path) -> Menu:
    """Read a listed menu or a TOML file. InputError names any mistake."""
    path, table = _STORE.read(name_or_path)
    return Menu(path.stem, table.get("outline", ""), table.get("back", Menu.back))


def save_menu(menu: Menu, path: Path | None = None) -> Path:
    """Save under the menu's name. A shipped menu is never changed: `needs` becomes `my-needs`."""
    return _STORE.write(menu.name, {"back": menu.back, "outline": menu.outline}, path)
