"""The operator's window: the steps, what is always in view, and the way between them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QEventLoop, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QPaintEvent, QResizeEvent, QShortcut
from PyQt6.QtWidgets import QApplication, QFrame, QMessageBox, QWidget

from bci_online.gui.bridge import EngineBridge, marks
from bci_online.gui.display import keep_awake
from bci_online.gui.keys import Keys
from bci_online.gui.page import Page, reworded
from bci_online.gui.pages.source import SourcePage
from bci_online.gui.stage.figures import window_icon
from bci_online.gui.stage.sound import Sound
from bci_online.gui.widgets import (
    Notice,
    Tone,
    ask,
    button,
    column,
    label,
    row,
    scrolling,
    set_role,
)
from bci_online.session.plan import Connection, SideAgainstRecord
from bci_online.sources.base import Candidate

if TYPE_CHECKING:
    from bci_online.gui.pages.run import RunPage
    from bci_online.gui.try_it.window import TryIt
    from bci_online.gui.visit.strip import VisitStrip
    from bci_online.session.state import State

_TABS = {
    "patients": "Pat&ients",
    "source": "&1 Source",
    "signal": "&2 Signal",
    "protocol": "&3 Protocol",
    "run": "&4 Run",
    "result": "&5 Result",
}
_DISCLAIMER = "Research software, not a certified medical device"
_PULSE_MS = 25  # between signs of life, while the outputs are armed
_WIDE = 1200  # pixels, from which the top bar has room for the marks


def _switches(state: "State") -> tuple[object, ...]:
    return state.outputs.armed, state.outputs.on, state.outputs.warning


class MainWindow(QWidget):
    """Owns the bridge, the sound and the pages. Closing it stops any run."""

    first_painted = pyqtSignal(arguments=[])
    closed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.bridge = bridge = EngineBridge(self)
        self.sound = Sound(self)
        self.pages: dict[str, Page] = {}
        self.current = ""
        self._seen: State | None = None
        self._result_of: object = None  # the visit, if any, that the last run was part of
        self._painted = False
        self._strip: VisitStrip | None = None
        self.tabs = {
            name: button(text, partial(self.go, name), "tab") for name, text in _TABS.items()
        }
        self.marks, self.banner, self._doing = Notice(), Notice(), Notice()
        self.arming = Notice()  # what the outputs wait to do, or why they disarmed
        self._doing.setWordWrap(False)
        self.marks.setWordWrap(False)
        self.outputs = button("Outputs off", self._open_outputs)
        self.stop = button("Stop (Esc)", bridge.stop, "danger")
        self._dismiss = button("Dismiss", lambda: self.say(""))
        self.status = label("", "muted")
        self.status.setMinimumHeight(38)  # as its neighbours, which come and go
        self.end_visit = button("End the visit", self._end_visit)
        self._pages = column()
        self._lay_out()
        self._keys = Keys(bridge)
        QShortcut("F1", self).activated.connect(partial(self.go, "intro"))
        QShortcut("Ctrl+O", self).activated.connect(self.outputs.click)
        bridge.failed.connect(self.say)
        bridge.changed.connect(self._follow)
        bridge.arranged.connect(self._rearrange)
        bridge.mapping_needed.connect(self._ask_for_mapping)
        bridge.side_in_doubt.connect(self._ask_about_side)
        self.sound.changed.connect(bridge.controller.set_sound)
        bridge.controller.set_sound(self.sound.working)
        self._pulse: QTimer = QTimer(self)
        self._pulse.setTimerType(Qt.TimerType.PreciseTimer)
        self._pulse.timeout.connect(bridge.controller.operator_seen)
        self._timer: QTimer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(200)
        self.first_painted.connect(self.sound.load)
        self.go("source")

    def _lay_out(self) -> None:
        for tab in self.tabs.values():
            tab.setCheckable(True)
            tab.setMinimumWidth(24)  # the tabs give way, so that Stop is always on screen
        bar, top = QFrame(), row(*self.tabs.values(), None, self.marks, self.outputs, self.stop)
        bar.setProperty("role", "bar")
        top.setContentsMargins(12, 8, 16, 8)
        top.setSpacing(6)
        bar.setLayout(top)
        scroll = scrolling(self._pages)
        banner = row(self.banner, self._dismiss, grow=self.banner)
        disclaimer = label(_DISCLAIMER, "muted", wrap=False)
        foot = row(self._doing, self.status, self.end_visit, disclaimer, grow=self.status)
        self._top, self._foot = top, foot
        inside = column(banner, self.arming, scroll, foot, grow=scroll)
        inside.setContentsMargins(16, 0, 16, 8)
        self._inside = inside
        self.setLayout(column(bar, inside, grow=inside))
        self.resize(1340, 700)
        self.setWindowIcon(window_icon())

    def present(self) -> None:
        """Show the window, filling the screen if that is small."""
        screen = self.screen()
        if screen and screen.availableGeometry().height() < 800:
            self.showMaximized()
        else:
            self.show()

    def serve(self) -> None:
        """Handle events until this window is closed, whatever other windows are open."""
        loop = QEventLoop()
        self.closed.connect(loop.quit)
        loop.exec()

    def say(self, line: str, tone: Tone = "error") -> None:
        """Show an error until the user moves on."""
        self.banner.say(reworded(line), tone)
        self._dismiss.setVisible(bool(line))

    def go(self, name: str) -> None:
        """Show a page by its name in the tabs, or open the window `intro` or `try it`."""
        if name in ("intro", "try it"):
            (self._introduce if name == "intro" else self.try_it)()
            return
        page = self.page(name)
        if name != self.current:
            self.say("")
            if self.current:
                self.pages[self.current].hide()
        self.current = name
        page.show()
        self._refresh()
        page.enter()
        if page.guided and name in ("signal", "result"):
            self.strip().start.setFocus()

    def page(self, name: str) -> Page:
        """Pages are made when first wanted, so that the first window comes soon."""
        if name not in self.pages:
            page = self.pages[name] = self._make(name)
            page.hide()
            page.leads_to.connect(self.go)
            self._pages.addWidget(page)
        return self.pages[name]

    def strip(self) -> "VisitStrip":
        """Return the visit's strip over the pages. Like them, it is made when first wanted."""
        if self._strip is None:
            from bci_online.gui.visit.strip import VisitStrip

            self._strip = VisitStrip(self.bridge, self.sound)
            self._inside.insertWidget(1, self._strip)
            self._strip.guide.key.pressed.connect(self._show_break)
            self._strip.guide.follow_visit()
        return self._strip

    def _make(self, name: str) -> Page:
        if name == "source":
            return SourcePage(self.bridge)
        if name == "patients":
            from bci_online.gui.pages.patients import PatientsPage

            patients = PatientsPage(self.bridge)
            patients.clinic.record.plan_requested.connect(lambda who: self.strip().edit_plan(who))
            return patients
        from bci_online.gui.pages import protocol, result, run, signal

        if name in ("protocol", "run"):
            return (run.RunPage if name == "run" else protocol.ProtocolPage)(
                self.bridge, self.sound
            )
        return (signal.SignalPage if name == "signal" else result.ResultPage)(self.bridge)

    def _rearrange(self) -> None:
        if self.bridge.busy:
            self.say("")  # the user is trying again
        elif self.bridge.state is None and self.current not in ("patients", "source"):
            self.go("source")  # connecting afresh has failed
        if self.bridge.engine:
            self.page("run")  # now, so that building it never delays a first cue
            self.strip()
        self._refresh()

    def _follow(self) -> None:
        """Act at once on what must not wait for the next refresh."""
        before, state = self._seen, self.bridge.state
        self._seen = state
        self._give_signs_of_life(bool(state and state.outputs.armed))
        if state is None:
            return
        began = state.run and not (before and before.run)
        ended = state.result and not (before and before.result is state.result)
        if began or ended:
            self._result_of = self.bridge.visit
            self.go("run" if began else "result")
            if may_sleep := keep_awake(bool(began)):
                self.say(may_sleep, "warning")
        if state.error and (ended or not before or state.error != before.error):
            self.say(state.error)
        if ended:
            self._show_unsent_note()
        if before and _switches(state) != _switches(before):
            if state.outputs.error and state.outputs.error != before.outputs.error:
                self.say(state.outputs.error)
            # The system's own file dialogs would keep the stop key from us.
            native = Qt.ApplicationAttribute.AA_DontUseNativeDialogs
            QApplication.setAttribute(native, state.outputs.armed)
            self._refresh()

    def _give_signs_of_life(self, armed: bool) -> None:
        """Only this thread may give them: if it sticks, so do the cues and the stop key."""
        if armed and not self._pulse.isActive():
            self.bridge.controller.operator_seen()
            self._pulse.start(_PULSE_MS)
        elif not armed:
            self._pulse.stop()

    def _show_arming(self) -> None:
        engine, state = self.bridge.engine, self.bridge.state
        if engine is None or state is None or self.current == "run":  # which says it all
            self.arming.say("")
        elif binding := engine.arming.binding:
            parts = (f"{heading}: {text}" for heading, text in binding.rows().items())
            lines = (f"Armed for the next run. {' · '.join(parts)}", *binding.warnings)
            self.arming.say("\n".join(lines), "warning")
        else:
            self.arming.say(state.outputs.reason and state.outputs.warning)

    def _show_break(self) -> None:
        cast("RunPage", self.page("run")).give_way()
        self._refresh()

    def _show_unsent_note(self) -> None:
        if note := cast("RunPage", self.page("run")).take_unsent_note():
            lost = f"The run ended first, so this note is not in its recording: “{note}”"
            self.say(f"{self.banner.text()} {lost}".strip())
            self.banner.setFocus()  # the next space typed would press "Run again"

    def _refresh(self) -> None:
        bridge, state = self.bridge, self.bridge.state
        running, connected = bridge.running, bool(state and not state.closed)
        settled = not running and not bridge.busy
        allowed = {
            "patients": settled,
            "source": not running,
            "signal": connected and all(page.can_be_left for page in self.pages.values()),
            "protocol": connected and not running,
            "run": running,
            "result": bool(state and state.result and self._result_of is bridge.visit),
        }
        for name, tab in self.tabs.items():
            tab.setEnabled(allowed[name] or name == self.current)
            tab.setChecked(name == self.current)
        armed = bool(state and state.outputs.armed)
        self.outputs.setEnabled(connected)
        self.outputs.setText("Outputs armed" if armed else "Outputs off")
        set_role(self.outputs, "armed" if armed else "")
        self.stop.setEnabled(running or armed)
        self.marks.say(marks(state), "warning")
        self.setWindowTitle(" · ".join(filter(None, ("bci-online", marks(state)))))
        self.end_visit.setVisible(bool(bridge.visit) and not running)
        self.end_visit.setEnabled(settled)
        self._show_arming()
        self._doing.say(bridge.busy, "info")
        self.status.setText(self._status())
        self.status.setToolTip(self.sound.problem(spoken=False))
        if self._strip:
            self._strip.refresh(self.current)
            self.pages[self.current].guided = bool(self._strip.guide.progress.due)
        if state:
            self.pages[self.current].show_state(state)

    def _status(self) -> str:
        bridge, parts = self.bridge, []
        if bridge.visit:
            parts.append(f"Patient {bridge.visit.patient.id}")
        elif bridge.state:
            parts.append("No patient")
        if bridge.state:
            info = bridge.state.source
            parts.append(f"{info.name}, {len(info.channels)} channels, {info.sfreq:g} Hz")
            if self.sound.problem(spoken=False):
                parts.append("No sound")
        return " · ".join(parts) or "Not connected"

    def _ask_for_mapping(self, connection: Connection, candidate: Candidate) -> None:
        from bci_online.gui.pages.mapping import MappingDialog

        if connection is not self.bridge.connection:
            self.say(
                f"It is not clear which electrodes '{candidate.name}' has. Name them to go on."
            )
        reconnect = partial(self.bridge.connect_to, then=partial(self.go, "signal"))
        MappingDialog(self, connection, candidate, reconnect).open()

    def _ask_about_side(self, doubt: SideAgainstRecord, go_on: Callable[[], None]) -> None:
        ask(self, f"{doubt.finding} Is that meant?", f"Train the {doubt.side} hand", go_on)

    def _open_outputs(self) -> None:
        from bci_online.gui.pages.outputs import OutputsDialog

        OutputsDialog(self, self.bridge).open()

    def _introduce(self) -> None:
        from bci_online.gui.stage.introduction import Introduction
        from bci_online.gui.stage.view import other_screen

        if not self.bridge.running:
            Introduction(self, self.bridge, self.sound).present(other_screen(self))

    def try_it(self) -> "TryIt | None":
        """Open a newcomer's path, unless there is no source, or a run or a visit is under way."""
        from bci_online.gui.try_it.window import TryIt

        bridge = self.bridge
        if not (bridge.state and bridge.plan) or bridge.running or bridge.visit:
            return None
        window = TryIt(self, cast("RunPage", self.page("run")).staged, self.sound)
        window.showMaximized()
        return window

    def _end_visit(self) -> None:
        self.bridge.end_visit(partial(self.go, "patients"))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Keep the marks in the top bar while it has room, and else at the foot."""
        wide = self.width() >= _WIDE
        wanted, other = (self._top, self._foot) if wide else (self._foot, self._top)
        if wanted.indexOf(self.marks) < 0:
            other.removeWidget(self.marks)
            wanted.insertWidget(wanted.indexOf(self.outputs) if wide else 0, self.marks)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Emit `first_painted`, for which all slow loading waits."""
        if not self._painted:
            self._painted = True
            QTimer.singleShot(0, self.first_painted)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Stop and close; first ask, with the outputs off, if that would cut something short."""
        busy = any(page.busy() for page in self.pages.values())
        if event and event.spontaneous() and (self.bridge.running or busy) and not self._confirm():
            event.ignore()
            return
        self.bridge.stop()
        self._timer.stop()
        self._pulse.stop()
        self._keys.release()
        if self._strip:
            self._strip.guide.key.release()
        for page in self.pages.values():
            page.close()
        self.closed.emit()

    def _confirm(self) -> bool:
        self.bridge.controller.disarm()  # nobody is watching while this is asked
        doing = (
            "A run is under way. It will be saved" if self.bridge.running else "Work is under way"
        )
        answer = QMessageBox.question(self, "bci-online", f"{doing}. Stop it and quit?")
        return answer == QMessageBox.StandardButton.Yes
