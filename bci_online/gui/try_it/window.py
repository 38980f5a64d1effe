"""Leads a newcomer from the introduction through the game to free play and the board."""

from dataclasses import fields
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QDialog, QWidget

from bci_online.gui.choices import remember
from bci_online.gui.stage.introduction import STEP_S, Introduction
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.sound import Sound
from bci_online.gui.stage.view import other_screen
from bci_online.gui.try_it.screens import Action, Playing, Verdict, Welcome
from bci_online.gui.widgets import Notice, button, column
from bci_online.session.plan import Plan
from bci_online.session.self_paced.menu import load_menu
from bci_online.session.self_paced.players import Player, kept_players
from bci_online.session.try_it import free_plan, game_plan
from bci_online.translations import tr
from calibration_free.errors import InputError, describe


class TryIt(QDialog):
    """One player's path. It borrows the bridge's plan, and gives it back as it closes.

    It needs a connected source, and no visit: what a player teaches is in no patient's record.

    Attributes:
        player: from the welcome on.
        showing: the screen in view.
    """

    def __init__(self, parent: QWidget, show: StimulusPresenter, sound: Sound) -> None:
        super().__init__(parent)
        self._show, self._sound, self._bridge = show, sound, show.bridge
        state, plan = self._bridge.state, self._bridge.plan
        assert state and plan
        self._plan_before, self._origin = plan, state.source.origin
        self._trials: int | None = None
        self._menu: str | None = None
        self._running = False
        self.player: Player | None = None
        self.showing: QWidget = QWidget()
        self.notice, self._origin_notice = Notice(), Notice()
        self._layout = column(self._origin_notice, self.notice, self.showing)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self.setLayout(self._layout)
        self.setModal(True)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(parent.size())
        self._bridge.changed.connect(self._follow)
        self._bridge.failed.connect(self._fail)
        show.audience.changed.connect(self._reword)
        self.finished.connect(self._leave)
        self._welcome()

    def demonstrate(self, trials: int | None, introduce: bool) -> None:
        """Play a new player's game with no click. `trials` None is the usual number."""
        self.player, self._trials = Player(self._origin), trials
        if introduce:
            introduction = self._introduce()
            seconds = STEP_S * len(introduction.lesson.steps)
            QTimer.singleShot(round(1000 * seconds), introduction.accept)
        else:
            self._play()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Esc has stopped the run, if there was one, and must not close the window as well."""
        if not (self._running and event and event.key() == Qt.Key.Key_Escape):
            super().keyPressEvent(event)

    def _welcome(self) -> None:
        self.player = None
        kept, problems = kept_players(self._origin)
        welcome = Welcome(self._show.audience, kept, self._begin, self._resume, self.reject)
        self._put(welcome, welcome.start)
        self.notice.say(" ".join(problems), "warning")

    def _reword(self) -> None:
        if isinstance(self.showing, Welcome):
            self._welcome()

    def _seat(self) -> Player:
        assert isinstance(self.showing, Welcome)
        self.player = self.showing.player(self._origin)
        return self.player

    def _begin(self) -> None:
        if self._seat().played:
            self._play()
        else:
            self._introduce()

    def _resume(self) -> None:
        self._seat()
        self._verdict()

    def _introduce(self) -> Introduction:
        assert self.player
        self._use(game_plan(self.player))  # which the introduction describes
        introduction = Introduction(self, self._bridge, self._sound)
        introduction.accepted.connect(self._play)
        introduction.present(other_screen(self))
        return introduction

    def _play(self) -> None:
        assert self.player
        self._use(game_plan(self.player, self._trials))
        self._bridge.start()

    def _play_freely(self, menu: str | None) -> None:
        assert self.player
        self._menu = menu
        self._use(free_plan(self.player, load_menu(menu) if menu else None))
        self._bridge.start()

    def _open_board(self, name: str | None) -> None:
        menu = load_menu(name) if name else None
        self._bridge.send(lambda engine: engine.open_board(menu))
        if isinstance(self.showing, Playing):
            self.showing.show_menu(name)
            self.showing.stage.setFocus()

    def _use(self, plan: Plan) -> None:
        self._bridge.choose(**{field.name: getattr(plan, field.name) for field in fields(Plan)})

    def _follow(self) -> None:
        state = self._bridge.state
        run = state.run if state else None
        was_running, self._running = self._running, bool(run)
        if run and not was_running:
            free = run.protocol.self_paced
            playing = Playing(self._show, run.mode if free else None, self._open_board)
            playing.show_menu(self._menu if free else None)
            self._show.activities.set_activity("game")
            self._put(playing, playing.stage)
        if run and isinstance(self.showing, Playing):
            self.showing.show_paused(run.paused)
        elif was_running:
            result = state.result if state else None
            if self.player and self.player.played:
                self._verdict(last=bool(result and result.protocol.self_paced))
            else:
                self._welcome()
            if state and state.error:
                self._fail(state.error)

    def _verdict(self, last: bool = False) -> None:
        """After free play it is the `last` screen, and leads to the way out."""
        player = self.player
        assert player
        actions: dict[str, tuple[str, Action]] = {
            "close": (tr("&Close"), self.accept),
            "again": (tr("Play &again"), self._play),
            "board": (tr("&Board"), partial(self._play_freely, "needs")),
            "free": (tr("Play &freely"), partial(self._play_freely, None)),
        }
        best = "close" if last else "free" if player.proof.best().works else "again"
        actions[best] = actions.pop(best)
        buttons = [button(*made, "primary" * (key == best)) for key, made in actions.items()]
        screen = Verdict(player, self._forget, buttons)
        screen.name.editingFinished.connect(self._keep_name)
        self._put(screen, buttons[-1])
        self._sound.announce(screen.words, "ended")

    def _keep_name(self) -> None:
        if self.player and isinstance(self.showing, Verdict):
            try:
                self.player.rename(self.showing.name.text())
            except (InputError, OSError) as error:
                self._fail(describe(error))

    def _forget(self) -> None:
        assert self.player
        try:
            self.player.forget()
        except OSError as error:
            self._fail(describe(error))
        else:
            self._sound.hush()
            self._welcome()

    def _put(self, screen: QWidget, focus: QWidget) -> None:
        self._keep_name()
        old, self.showing = self.showing, screen
        self._layout.replaceWidget(old, screen)
        self._layout.setStretchFactor(screen, 1)
        old.hide()
        old.deleteLater()
        screen.show()
        focus.setFocus()
        self.setWindowTitle(f"bci-online: {tr('Try it')}")
        self.notice.say("")
        origins = {
            "simulated": tr("Simulated EEG: this shows the program, and says nothing of a person."),
            "replayed": tr("Replayed EEG: the recorded person saw none of this."),
        }
        marked = not isinstance(screen, Playing)  # the stage has its own mark
        self._origin_notice.say(origins.get(self._origin, "") * marked, "warning")

    def _fail(self, line: str) -> None:
        self.notice.say(line, "error")

    def _leave(self) -> None:
        self._bridge.changed.disconnect(self._follow)
        self._keep_name()
        self._bridge.stop()
        self._sound.hush()
        self._use(self._plan_before)
        remember("protocol", self._plan_before.protocol.name)
