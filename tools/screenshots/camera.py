"""Saves what is on the screen."""

import time
from collections.abc import Collection
from pathlib import Path

from PIL import Image, ImageQt
from PyQt6.QtWidgets import QDialog, QTabWidget, QWidget

from tools.screenshots.clinician import Clinician


class Camera:
    """Saves pictures in `folder`: all of them, or only those whose names are `wanted`."""

    def __init__(self, clinician: Clinician, folder: Path, wanted: Collection[str] | None) -> None:
        self._clinician, self._folder, self._wanted = clinician, folder, wanted

    def shoot(self, name: str, widget: QWidget | None = None, settle: float = 0.4) -> None:
        """Save a widget, or the window, after letting it work for `settle` seconds."""
        end = time.monotonic() + settle
        self._clinician.until(lambda: time.monotonic() >= end)
        self.keep(name, ImageQt.fromqpixmap((widget or self._clinician.window).grab()))

    def keep(self, name: str, image: Image.Image) -> None:
        """Save an image as NAME.png, if it is wanted."""
        if self._wanted is None or name in self._wanted:
            small = image.convert("RGB").quantize(256)  # a palette takes a third of the bytes
            small.save(self._folder / f"{name}.png", optimize=True)

    def dialog(self, name: str, button: str = "") -> None:
        """Shoot each tab of the dialog that is open, or that `button` opens, and close it."""
        if button:
            self._clinician.press(button)
        dialog = self._clinician.dialog(QDialog)
        if tabs := dialog.findChild(QTabWidget):
            for index in range(tabs.count()):
                tabs.setCurrentIndex(index)
                self.shoot(f"{name}-{index + 1}", dialog)
        else:
            self.shoot(name, dialog)
        dialog.reject()
