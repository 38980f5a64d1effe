"""Editing the choice board's menu tree."""

from collections.abc import Callable

from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QTreeWidget, QTreeWidgetItem, QWidget

from bci_online.gui.page import Dialog, slug
from bci_online.gui.stage.symbols import bundled, symbol_icon
from bci_online.gui.widgets import button, choice, column, form, label, row
from bci_online.session.self_paced.menu import Item, Menu, load_menu, menu_names, save_menu
from calibration_free.errors import InputError


def _branch(item: Item) -> QTreeWidgetItem:
    branch = QTreeWidgetItem([item.label])
    branch.setIcon(0, symbol_icon(item.picture, item.label))
    branch.addChildren([_branch(child) for child in item.children])
    return branch


class MenuEditor(Dialog):
    """Edits a copy of `menu`, and hands it to `done` once it is saved."""

    def __init__(self, parent: QWidget, menu: Menu, done: Callable[[Menu], object]) -> None:
        super().__init__(parent, "Edit the menu")
        self.fit(860, 620)
        self._original, self._done = menu.name, done
        self.name, self.back = QLineEdit(menu.name), QLineEdit(menu.back)
        self.outline = QPlainTextEdit(menu.outline)
        self.outline.setAccessibleName("Menu lines")
        self.outline.setTabChangesFocus(True)
        self.outline.textChanged.connect(lambda: self.attempt(self._preview))
        self.tree = QTreeWidget()
        self.tree.setHeaderLabel("The menu as a tree")
        self.pictures = choice([("Choose one for the cursor's line…", "")])
        for emoji, (name, _) in bundled().items():
            self.pictures.addItem(symbol_icon(emoji), name, emoji)
        self.pictures.activated.connect(self._put_picture)
        about = label(
            "Write one choice on each line, in any language. Start a line with spaces to put it "
            "under the line above. Saving under a new name keeps the old menu.",
            "muted",
        )
        names = row(form(("&Name", self.name)), form(("Word for going &back", self.back)))
        middle = row(self.outline, self.tree)
        save = button("&Save and use", lambda: self.attempt(self._save), "primary")
        self.arrange(
            column(names, about, middle, form(("&Picture", self.pictures)), grow=middle), save
        )
        self._preview()
        self.outline.setFocus()

    def _menu(self) -> Menu:
        return Menu(self.name.text().strip(), self.outline.toPlainText(), self.back.text())

    def _put_picture(self) -> None:
        cursor, emoji = self.outline.textCursor(), self.pictures.currentData()
        line = cursor.block().text()
        if emoji and line.strip():
            indent = line[: len(line) - len(line.lstrip())]
            cursor.movePosition(cursor.MoveOperation.StartOfBlock)
            cursor.movePosition(cursor.MoveOperation.EndOfBlock, cursor.MoveMode.KeepAnchor)
            cursor.insertText(f"{indent}{emoji} {Item.of(line).label}")
        self.pictures.setCurrentIndex(0)
        self.outline.setFocus()

    def _preview(self) -> None:
        items = self._menu().items()
        self.tree.clear()
        self.tree.addTopLevelItems([_branch(item) for item in items])
        self.tree.expandAll()

    def _save(self) -> None:
        menu = self._menu()
        others = {slug(name) for name in menu_names() if name != self._original}
        if {slug(menu.name), slug(f"my-{menu.name}")} & others:
            raise InputError(f"That would replace another menu. Change the name '{menu.name}'.")
        self.finish(lambda: load_menu(save_menu(menu)), self._done)
