"""The operator's controls for a self-paced run."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDoubleSpinBox, QSlider, QWidget

from bci_online.gui.pages.menu_editor import MenuEditor
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, row, select
from bci_online.session.protocol.definition import NUMBERS
from bci_online.session.self_paced.menu import Menu, load_menu, menu_names
from calibration_free.control.proof import TWO_HANDS

_ACTIVITIES = (("Steering game", "game"), ("Choice board", "board"), ("Practice bar", "bar"))
_MODES = (
    ("Left and right", TWO_HANDS),
    ("One switch: either hand", "either_hand"),
    ("One switch: left hand", "left_hand"),
    ("One switch: right hand", "right_hand"),
)
_NOTCHES = 20
_FOR_THE_KEYS = 0.8  # a sensitivity at which the simulated person obeys a held key


class SelfPacedControls(QWidget):
    """Chooses the activity, the menu, the way of control and how readily commands come.

    Attributes:
        menu: the one that the board offers, once it has been read.
    """

    def __init__(self, show: StimulusPresenter) -> None:
        super().__init__()
        self._show, self._bridge = show, show.bridge
        self.menu: Menu | None = None
        self.activity = choice(_ACTIVITIES)
        self.activity.setAccessibleName("Activity")
        self.activity.currentIndexChanged.connect(self._switch)
        self.menus = choice((name, name) for name in menu_names())
        self.menus.setAccessibleName("Menu")
        self.menus.setMinimumContentsLength(8)
        self.menus.currentIndexChanged.connect(self._load)
        self.edit = button("&Edit…", self._edit)
        self.undo = button("&Undo", lambda: self._bridge.send(lambda engine: engine.undo_choice()))
        self.mode = choice(_MODES)
        self.mode.currentIndexChanged.connect(self._set_mode)
        self.false_commands = QDoubleSpinBox()
        self.false_commands.setRange(*NUMBERS["false_commands"][1:])
        self.false_commands.setDecimals(1)
        self.false_commands.setSingleStep(0.5)
        self.false_commands.setKeyboardTracking(False)
        self.false_commands.valueChanged.connect(self._set_mode)
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(0, _NOTCHES)
        self.sensitivity.setPageStep(2)
        self.sensitivity.setToolTip("Higher: commands come sooner, and more often by mistake")
        self.sensitivity.valueChanged.connect(
            lambda notch: self._bridge.send(lambda engine: engine.set_sensitivity(notch / _NOTCHES))
        )
        self._form = form(
            ("&Control", self.mode),
            ("Sensiti&vity", self.sensitivity),
            ("&False commands a minute", self.false_commands),
        )
        self._hint = label("", "muted")
        controls = row(self.activity, self.menus, self.edit, self.undo)
        self.setLayout(column(controls, self._form, self._hint))
        self._arrange()
        self._load()

    def begin(self, sensitivity: float) -> None:
        """Show the settings of the run that has just begun, which has this `sensitivity`."""
        run, plan = self._show.run, self._bridge.plan
        settings = (self.activity, self.menus, self.mode, self.false_commands, self.sensitivity)
        for widget in settings:
            widget.blockSignals(True)
        self.sensitivity.setValue(round(sensitivity * _NOTCHES))
        if run:
            select(self.mode, run.mode)
            select(self.activity, "board" if run.board else self._show.activities.activity)
            self.false_commands.setValue(run.protocol.false_commands)
        if plan and plan.menu:
            self.menu = plan.menu
            select(self.menus, plan.menu.name)
        for widget in settings:
            widget.blockSignals(False)
        if run and run.protocol.self_paced and self._simulated and not (plan and plan.player):
            self.sensitivity.setValue(round(max(sensitivity, _FOR_THE_KEYS) * _NOTCHES))
        self._arrange()

    @property
    def _simulated(self) -> bool:
        return bool(self._bridge.connection and self._bridge.connection.kind == "simulator")

    @property
    def _on_board(self) -> bool:
        return self.activity.currentData() == "board"

    def _arrange(self) -> None:
        two_hands = self.mode.currentData() == TWO_HANDS
        for widget in (self.menus, self.edit, self.undo):
            widget.setVisible(self._on_board)
        self._form.setRowVisible(self.sensitivity, two_hands and not self._on_board)
        self._form.setRowVisible(self.false_commands, not two_hands)
        hint = "If no command comes, raise the sensitivity, or try one switch." * two_hands
        if self._on_board:
            hint = "The board chooses nothing until practice trials have shown control."
        if self._simulated:
            hint = "Hold the left or right arrow key to imagine that hand."
        self._hint.setText(hint)

    def _switch(self) -> None:
        menu = self.menu if self._on_board else None
        self._bridge.send(lambda engine: engine.open_board(menu))
        if not self._on_board:
            self._show.activities.set_activity(self.activity.currentData())
        self._arrange()

    def _set_mode(self) -> None:
        mode, rate = self.mode.currentData(), self.false_commands.value()
        self._bridge.send(lambda engine: engine.set_mode(mode, rate))
        self._arrange()

    def _load(self) -> None:
        name = self.menus.currentData()
        background(self, lambda: load_menu(name), self._use, self._bridge.failed.emit)

    def _use(self, menu: Menu) -> None:
        if menu.name == self.menus.currentData():
            self.menu = menu
            if self._on_board:
                self._switch()

    def _edit(self) -> None:
        if self.menu:
            MenuEditor(self, self.menu, self._edited).open()

    def _edited(self, menu: Menu) -> None:
        select(self.menus, menu.name)
        self._use(menu)
