"""The three screens of "Try it": the welcome, the stage with its buttons, and the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QLineEdit, QPushButton, QWidget

from bci_online.gui import theme
from bci_online.gui.stage.appearance import save_appearance
from bci_online.gui.stage.audience import Audience
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.symbols import symbol_icon
from bci_online.gui.stage.view import Stage
from bci_online.gui.widgets import (
    Part,
    button,
    card,
    choice,
    column,
    form,
    label,
    row,
    scrolling,
    select,
)
from bci_online.session.proving import mode_name, verdict
from bci_online.session.self_paced.players import MAX_NAME, Player
from bci_online.translations import languages, tr, tr_wording

Action = Callable[[], object]
_PICTURE_PX = 96
_SHEET_PX = 880


def player_words(player: Player) -> str:
    """Name a kept player, with the time of their last game, which tells namesakes apart."""
    return f"{player.name or tr('No name')}, {player.played.replace('T', ' ')}"


class Welcome(QWidget):
    """Asks who is playing, and with which hands. It always opens on someone new.

    `play` starts the game; `resume` takes a kept player straight to their last verdict.
    """

    def __init__(
        self,
        audience: Audience,
        kept: Sequence[Player],
        play: Action,
        resume: Action,
        close: Action,
    ) -> None:
        super().__init__()
        self._audience = audience
        self.who = choice([(tr("Someone new"), None), *((player_words(p), p) for p in kept)])
        self.hands = choice(
            [
                (tr("Both hands"), "both"),
                (tr("Left hand only"), "left"),
                (tr("Right hand only"), "right"),
            ]
        )
        self.language = choice((name, code) for code, name in languages().items())
        select(self.language, audience.appearance.language)
        self.start = button(tr("&Start"), play, "primary")
        self._resume = button(tr("Skip the &game"), resume)
        self.who.currentIndexChanged.connect(self._show_player)
        self.language.activated.connect(self._set_language)
        who = [(tr("&Who is playing?"), self.who)] if kept else []
        fields = form(*who, (tr("&Hands"), self.hands), (tr("&Language"), self.language))
        about = tr(
            "Fly a rocket by imagining your hand. After a short introduction, a game of about six "
            "minutes finds what works best for you."
        )
        buttons = row(button(tr("&Close"), close), None, self._resume, self.start)
        _lay_out_sheet(self, "🚀", tr("Try it"), _large(about), fields, buttons)
        self._show_player()

    def player(self, origin: str) -> Player:
        """Return the chosen one, or a new one with EEG of this origin, with the chosen hands."""
        player = self.who.currentData() or Player(origin)
        player.hands = self.hands.currentData()
        return player

    def _show_player(self) -> None:
        known = self.who.currentData()
        select(self.hands, known.hands if known else "both")
        self.hands.setEnabled(not known)  # their model and proof are of those hands
        self._resume.setVisible(bool(known))

    def _set_language(self) -> None:
        language = self.language.currentData()
        save_appearance(None, replace(self._audience.appearance, language=language))
        self._audience.reload()


class Playing(QWidget):
    """The stage, over the few buttons that a player needs. With a `mode`, the play is free."""

    def __init__(
        self, show: StimulusPresenter, mode: str | None, open_board: Callable[[str | None], object]
    ) -> None:
        super().__init__()
        bridge = show.bridge
        self.stage = Stage(show)
        self.stage.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.pause = button(tr("&Pause"), lambda: _toggle_pause(show))
        self.undo = button(tr("&Undo"), lambda: bridge.send(lambda engine: engine.undo_choice()))
        offers = {
            None: tr("&Game"),
            "yes-no": f"{tr_wording('Yes', 'menu')} / {tr_wording('No', 'menu')}",
            "needs": tr("&Board"),
        }
        self._offers = {
            menu: button(text, lambda menu=menu: open_board(menu), "tab")  # type: ignore[misc]
            for menu, text in offers.items()
            if mode
        }
        hint = mode_name(mode) if mode else ""
        if mode and bridge.connection and bridge.connection.kind == "simulator":
            hint = tr(
                "Hold the left or right arrow key, and the simulated person imagines that hand."
            )
        words = label(hint, "muted")
        finish = button(tr("&Finish"), bridge.stop)
        buttons = row(*self._offers.values(), words, self.undo, self.pause, finish, grow=words)
        buttons.setContentsMargins(16, 0, 16, 10)
        layout = column(self.stage, buttons, grow=self.stage)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.show_menu(None)

    def show_menu(self, name: str | None) -> None:
        """Mark the button of the menu that is open, or with None that of the game."""
        for menu, offer in self._offers.items():
            offer.setCheckable(True)
            offer.setChecked(menu == name)
        self.undo.setVisible(name is not None)

    def show_paused(self, paused: bool) -> None:
        """Word the pause button for what it would do."""
        self.pause.setText(tr("&Go on") if paused else tr("&Pause"))


class Verdict(QWidget):
    """What the player's last game showed, what to try next, and the name under which it is kept.

    `actions` are the buttons at its foot, of which the last has the keyboard.

    Attributes:
        words: all of the verdict, to be spoken.
    """

    def __init__(self, player: Player, forget: Action, actions: Sequence[QPushButton]) -> None:
        super().__init__()
        headline, finding, advice = verdict(player.proof)
        self.words = f"{headline}. {finding} {advice}"
        self.name = QLineEdit(player.name)
        self.name.setMaxLength(MAX_NAME)
        self.name.setPlaceholderText(tr("No name"))
        kept = row(
            form((tr("&Kept for next time as"), self.name)), button(tr("Forget &me"), forget)
        )
        buttons = row(actions[0], None, *actions[1:])
        picture = "⭐" if player.proof.best().works else "💡"
        _lay_out_sheet(
            self, picture, headline, _large(finding), _large(advice, bold=True), kept, buttons
        )


def _toggle_pause(show: StimulusPresenter) -> None:
    if run := show.run:
        show.bridge.send(lambda engine: engine.resume() if run.paused else engine.pause())


def _large(text: str, pixels: int = 21, bold: bool = False) -> QLabel:
    made = label(text)
    made.setFont(theme.font(pixels, bold))
    return made


def _lay_out_sheet(screen: QWidget, emoji: str, heading: str, *parts: Part) -> None:
    """Put a card in the middle of `screen`, with a picture and a heading over the `parts`."""
    picture, title = QLabel(), _large(heading, 38, bold=True)
    picture.setPixmap(symbol_icon(emoji).pixmap(_PICTURE_PX))
    sheet = card(row(picture, title, grow=title), *parts)
    sheet.setMaximumWidth(_SHEET_PX)
    inside = sheet.layout()
    assert inside
    inside.setContentsMargins(32, 20, 32, 24)
    inside.setSpacing(18)
    middle = row(None, sheet, None)
    middle.setStretch(1, 100)
    screen.setLayout(column(scrolling(column(None, middle, None))))
