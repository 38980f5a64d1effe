"""The two-choice board: a tree of phrases, halved by each left or right."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from bci_online.documents import DocumentStore
from calibration_free.control.commands import Side
from calibration_free.errors import InputError

MAX_ITEMS, MAX_DEPTH = 1000, 10
_STORE = DocumentStore("menu", 1, Path(__file__).parent / "menus")


@dataclass(frozen=True, eq=False)
class Item:
    label: str
    children: list["Item"] = field(default_factory=list)


@dataclass(frozen=True)
class Menu:
    """`outline` has one item a line. Indented lines are the choices under the line above."""

    name: str
    outline: str
    back: str = "Back"  # the wording of the way out of a wrong turn

    def __post_init__(self) -> None:
        if not (isinstance(self.outline, str) and isinstance(self.back, str) and self.back.strip()):
            raise InputError(f"Menu '{self.name}': outline and back must be text in quotes.")
        if len(self.items()) < 2:
            raise InputError(f"Menu '{self.name}' needs two or more lines that are not indented.")

    def items(self) -> list[Item]:
        lines = [line.expandtabs(4) for line in self.outline.splitlines() if line.strip()]
        if len(lines) > MAX_ITEMS:
            raise InputError(f"Menu '{self.name}' has over {MAX_ITEMS} lines. Split it in two.")
        root = Item("")
        parents = [(-1, root)]
        for line in lines:
            indent, item = len(line) - len(line.lstrip()), Item(line.strip())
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
    return sorted(_STORE.paths(), key=lambda name: name != "yes-no")


def load_menu(name_or_path: str | Path) -> Menu:
    path, table = _STORE.read(name_or_path)
    return Menu(path.stem, table.get("outline", ""), table.get("back", Menu.back))


def save_menu(menu: Menu, path: Path | None = None) -> Path:
    """Save under the menu's name. A shipped menu is never changed: `needs` becomes `my-needs`."""
    return _STORE.write(menu.name, {"back": menu.back, "outline": menu.outline}, path)


class ChoiceBoard:
    """Every wrong turn can be undone by imagery: right, again and again, leads back."""

    def __init__(self, menu: Menu) -> None:
        self.history: deque[str] = deque(maxlen=100)  # what was said, oldest first
        self._back = Item(menu.back)
        self._headings = [Item("", menu.items())]
        self._items = self._headings[0].children  # those still in question

    @property
    def path(self) -> tuple[str, ...]:
        """The headings chosen so far."""
        return tuple(heading.label for heading in self._headings[1:])

    @property
    def choices(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        left, right = self._halves()
        return tuple(item.label for item in left), tuple(item.label for item in right)

    def choose(self, side: Side) -> str | None:
        """Take one half. Return the phrase, once the choice has come down to one."""
        half = self._halves()[side == "right"]
        first = half[0]
        if first is self._back:
            self.back()
        elif len(half) > 1:
            self._items = [item for item in half if item is not self._back]
        elif first.children:
            self._headings.append(first)
            self._items = first.children
        else:
            del self._headings[1:]
            self.back()
            self.history.append(first.label)
            return first.label
        return None

    def back(self) -> None:
        """Go up a heading; at the top, offer the whole list again."""
        self._headings = self._headings[:-1] or self._headings
        self._items = self._headings[-1].children

    def _halves(self) -> tuple[list[Item], list[Item]]:
        middle = max(1, len(self._items) // 2)
        at_start = self._items is self._headings[0].children
        return self._items[:middle], self._items[middle:] + ([] if at_start else [self._back])
