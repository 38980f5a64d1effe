"""Step 5: how the run went, against what guessing would have scored."""

from pathlib import Path

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.charts import ChanceChart
from bci_online.gui.page import Page, listed, plain, reworded
from bci_online.gui.readiness import start_checked
from bci_online.gui.widgets import Notice, button, card, column, label, row, scrolling
from bci_online.records.model_names import plain_name
from bci_online.records.text import clock
from bci_online.session.result import NO_PATIENT, Result
from bci_online.session.state import State

_ENDINGS = {"finished": "", "stopped": ": stopped", "failed": ": ended by an error"}


def _headline(result: Result) -> str:
    if result.protocol.self_paced:
        return f"{result.commands} command{'s' * (result.commands != 1)}"
    if result.score.accuracy is None:
        return "No score"
    finding = "above chance" if result.score.above_chance else "not above chance"
    if result.score.chance_limit >= 1:
        finding = "too few trials"
    return f"{'Simulated: ' * (result.origin == 'simulated')}{result.score.accuracy:.0%}, {finding}"


def _sequence(result: Result) -> str:
    if not (result.model and result.trials):
        return ""
    signs = (
        "\N{EN DASH}" if not t.decision else "●" if t.decision == t.cue else "○"
        for t in result.trials
    )
    return f"Trial by trial (● correct, ○ wrong, \N{EN DASH} no decision):\n{' '.join(signs)}"


def _details(result: Result) -> str:
    lines = []
    if result.model and not result.protocol.self_paced:
        for name in result.classes:
            scored = [t for t in result.trials if t.cue == name and t.decision]
            right = sum(trial.decision == name for trial in scored)
            lines.append(f"{plain(name)}: {right} of {len(scored)} correct")
        lines.append(f"Rejected or skipped: {result.score.rejected} of {len(result.trials)}")
    if result.rates:
        lines.append(f"Successful efforts: {result.rewards}")
    lines.append(f"Length: {clock(result.duration_s)}")
    if result.model:
        lines.append(f"Model: {plain_name(result.model)}")
    return "\n".join(lines)


class ResultPage(Page):
    """The score against chance, whether triggers followed effort, and what to do next."""

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.result: Result | None = None
        self._recording = Path()  # where it is now: filing a run moves it
        self._title, self.headline = label("", "title"), label("", "figure")
        self.verdict, self.chart = Notice(), ChanceChart()
        self.rates, self.unfiled = Notice(), Notice()
        self._try, self.advice = label("What to try", "heading"), label()
        self.details, self._notices, self._where = label(), label("", "muted"), label("", "muted")
        self._where.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._trials = label("", "muted")
        self.again = button("Run &again", lambda: start_checked(self, bridge), "primary")
        self.after_visit: QWidget | None = None
        self._clinic = row(None)
        main = card(
            self.headline,
            self.verdict,
            self.chart,
            self.rates,
            self._try,
            self.advice,
            None,
            self._trials,
        )
        folder = button("Open its &folder", self._open_folder)
        files = row(button("&Look at the run", self._review), folder)
        about = label("This run", "heading"), self.unfiled, self.details, self._notices
        side = card(*about, None, self._where, files)
        side.setFixedWidth(370)
        body = scrolling(row(main, side, grow=main))
        other = button("Another pr&otocol", lambda: self.leads_to.emit("protocol"))
        top = row(self._title, other, self.again, grow=self._title)
        self.setLayout(column(top, body, self._clinic, grow=body))

    def enter(self) -> None:
        self.again.setFocus()

    def show_state(self, state: State) -> None:
        self.again.setVisible(not self.guided)
        self.again.setEnabled(not state.run and not self.bridge.busy)
        if state.result and state.result is not self.result:
            self.result = state.result
            self._show(state.result)
            self._offer_reports()

    def _show(self, result: Result) -> None:
        self._title.setText(f"{result.protocol.title}{_ENDINGS[result.ending]}")
        self.headline.setText(_headline(result))
        scored = result.score.accuracy is not None
        self.verdict.say(
            result.verdict, "good" if result.score.above_chance else "warning" if scored else "info"
        )
        self.chart.setVisible(scored)
        if result.score.accuracy is not None:
            self.chart.show_score(
                result.score.accuracy, result.score.chance, result.score.chance_limit
            )
        rates = result.rates
        self.rates.say(rates.sentence() if rates else "", "good" if rates.told_apart else "warning")
        self.unfiled.say(NO_PATIENT if result.unfiled else "", "warning")
        self._try.setVisible(bool(result.advice))
        self.advice.setText(listed(result.advice))
        self._trials.setText(_sequence(result))
        self.details.setText(_details(result))
        self._notices.setText(reworded(listed(result.notices)))
        self._show_recording(result.recording)

    def _offer_reports(self) -> None:
        if self.after_visit:
            self.after_visit.hide()
            self.after_visit.deleteLater()
            self.after_visit = None
        visit, result = self.bridge.visit, self.result
        if not (result and (visit or result.unfiled)):
            return
        from bci_online.gui.clinic.after_visit import AfterUnfiledRun, AfterVisit

        panel = AfterVisit(visit) if visit else AfterUnfiledRun(result.recording)
        if isinstance(panel, AfterUnfiledRun):
            panel.filed.connect(self._filed)
        panel.failed.connect(self.bridge.failed)
        self.after_visit = panel
        self._clinic.insertWidget(0, panel, 100)
        panel.show()

    def _filed(self, recording: Path) -> None:
        self.unfiled.say("")
        self._show_recording(recording)

    def _show_recording(self, recording: Path) -> None:
        self._recording = recording
        self._where.setText(f"Recorded as {recording.name}")
        self._where.setToolTip(str(recording))

    def _review(self) -> None:
        from bci_online.gui.review.window import open_review

        if result := self.result:
            side = self.bridge.visit.patient.affected_side if self.bridge.visit else None
            open_review(self, self._recording, result.protocol.title, side)

    def _open_folder(self) -> None:
        folder = self._recording.parent
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
            self.bridge.failed.emit(f"No file manager opened. The recording is in {folder}.")
