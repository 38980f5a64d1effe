"""The operator's controls for a self-paced run."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSlider, QWidget

from bci_online.gui.pages.menu_editor import MenuEditor
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, row, select
from bci_online.session.self_paced.board import Menu, load_menu, menu_names

_ACTIVITIES = (("Steering game", "game"), ("Choice board", "board"), ("Practice bar", "bar"))
_NOTCHES = 20
_FOR_THE_KEYS = 0.8


class SelfPacedControls(QWidget):
    def __init__(self, show: StimulusPresenter) -> None:
        super().__init__()
        self._show, bridge = show, show.bridge
        self.activity = choice(_ACTIVITIES)
        self.activity.setAccessibleName("Activity")
        self.activity.currentIndexChanged.connect(self._switch)
        self.menus = choice((name, name) for name in menu_names())
        self.menus.setAccessibleName("Menu")
        self.menus.setMinimumContentsLength(8)
        self.menus.currentIndexChanged.connect(self._load)
        self.edit = button("&Edit…", self._edit)
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(0, _NOTCHES)
        self.sensitivity.setPageStep(2)
        self.sensitivity.setToolTip("Higher: commands come sooner, and more often by mistake")
        self.sensitivity.valueChanged.connect(
            lambda notch: bridge.send(lambda engine: engine.set_sensitivity(notch / _NOTCHES))
        )
        slider = form(("Sensiti&vity", self.sensitivity))
        controls = row(self.activity, self.menus, self.edit)
        self._hint = label("", "muted")
        self.setLayout(column(controls, slider, self._hint))
        self._switch()
        self._load()

    def begin(self, sensitivity: float) -> None:
        self.sensitivity.blockSignals(True)
        self.sensitivity.setValue(round(sensitivity * _NOTCHES))
        self.sensitivity.blockSignals(False)
        connection = self._show.bridge.connection
        self._hint.setText("If no command comes, raise the sensitivity.")
        if connection and connection.kind == "simulator":  # so that a held key is obeyed
            self.sensitivity.setValue(round(max(sensitivity, _FOR_THE_KEYS) * _NOTCHES))
            self._hint.setText("Hold the left or right arrow key to imagine that hand.")

    def _switch(self) -> None:
        self._show.activities.set_activity(self.activity.currentData())
        for widget in (self.menus, self.edit):
            widget.setVisible(self._show.activities.activity == "board")

    def _load(self) -> None:
        name = self.menus.currentData()
        background(self, lambda: load_menu(name), self._use, self._show.bridge.failed.emit)

    def _use(self, menu: Menu) -> None:
        if menu.name == self.menus.currentData():
            self._show.activities.set_menu(menu)

    def _edit(self) -> None:
        if self._show.activities.menu:
            MenuEditor(self, self._show.activities.menu, self._edited).open()

    def _edited(self, menu: Menu) -> None:
        select(self.menus, menu.name)
        self._use(menu)
