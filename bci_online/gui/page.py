"""What the pages and dialogs of the operator's window have in common."""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from PyQt6.QtCore import QSize, Qt, pyqtSignal
from PyQt6.QtWidgets import QDialog, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.tasks import background
from bci_online.gui.widgets import Notice, Part, button, column, label, row
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.session.state import State


_CONTROLS = {
    r", as in --events \S*\w": " on the Source page",
    r"name it \(--cues-from\)": "choose it on the Source page",
    r"name the marker stream \(--cues-from\)": "choose the marker stream on the Source page",
    r"map them \(--events\)": "map them on the Source page",
    r" \(--rig\)": " under Outputs",
    r"Use the application's window with a working loudspeaker": "Connect a loudspeaker",
    r"--channels": "“Name the electrodes”",
    r"--sfreq": "“Sampling rate”",
    r"--serial-port": "“Serial port”",
    r"--master-board": "“Recorded by”",
    r"--file\b": "“Playback file”",
    r"Use --adapt align": "Set “Adaptation” to Automatic",
    r" \(--test-mode\)": "",
    r"Choose the affected side, with --side left or --side right": "Choose its side under Protocol",
}


class Page(QWidget):
    """One step of the operator's window. It emits `leads_to` to have another shown.

    Attributes:
        guided: whether a visit plan has a run due, whose button takes the place of the page's own.
    """

    leads_to = pyqtSignal(str, arguments=["page"])

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__()
        self.bridge, self.guided = bridge, False

    @property
    def can_be_left(self) -> bool:
        """Whether the operator may look at another page just now."""
        return True

    def enter(self) -> None:
        """Get ready to be seen, and put the keyboard where it is most likely wanted."""

    def show_state(self, state: "State") -> None:
        """Called a few times a second while the page is in view."""

    def busy(self) -> bool:
        """Tell whether quitting now would cut some work short."""
        return False


class Dialog(QDialog):
    """A dialog that stays open, with what was typed, until that is accepted."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.notice = Notice()

    def fit(self, width: int, height: int) -> None:
        """Take this size in pixels, or as much of it as the screen has."""
        screen = self.screen()
        room = screen.availableGeometry().size() - QSize(16, 48) if screen else QSize(width, height)
        self.resize(room.boundedTo(QSize(width, height)))

    def arrange(
        self, body: Part, *actions: Part, leave: str = "Cancel", status: Part = None
    ) -> None:
        """Lay out the title, `body` and the notice, above `status`, `leave` and the `actions`."""
        buttons = row(status, None, button(leave, self.reject), *actions)
        layout = column(label(self.windowTitle(), "title"), body, self.notice, buttons, grow=body)
        layout.setContentsMargins(20, 16, 20, 16)
        self.setLayout(layout)

    def attempt(self, action: Callable[[], object]) -> None:
        """Do `action`, and show a user's mistake in the dialog in place of raising it."""
        try:
            self.notice.say("")
            action()
        except (InputError, OSError) as error:
            self.notice.say(describe(error))

    def finish(self, work: Callable[[], object], done: Callable[..., object]) -> None:
        """Do `work` in the background. Close, and hand its result on, only if it succeeds."""

        def close(result: object) -> None:
            self.accept()
            done(result)

        background(self, work, close, self.notice.say)


def reworded(line: str) -> str:
    """Where a message names a flag of the command line, name the window's control instead."""
    for flag, control in _CONTROLS.items():
        line = re.sub(flag, control, line)
    return line


def listed(lines: Iterable[str]) -> str:
    """Give each line that is not empty a bullet."""
    return "\n".join(f"•  {line}" for line in lines if line)


def plain(name: str) -> str:
    """Word a class for people: `left_hand` is "Left hand"."""
    return name.replace("_", " ").capitalize()


def slug(name: str) -> str:
    """Reduce a name to what is sure to tell its file from another's."""
    return re.sub(r"[\W_]", "", name.casefold())
