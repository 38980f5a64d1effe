"""The tabs "Visits" and "Dose" of a record."""

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.correcting import CorrectionDialog
from bci_online.gui.clinic.notes import NoteDialog
from bci_online.gui.clinic.tab import Tab
from bci_online.records.model_names import plain_name
from bci_online.records.score import task_name
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.course import DOSE_COLUMNS, dose_rows
from bci_online.records.store.notes import notes_of
from bci_online.records.text import counted

_COLUMNS = ("Visit", "Date", "Trials", "Accuracy", "Chance limit", "Triggered on", "")
_ABOUT_DOSE = (
    "Minutes leave out pauses. 'Stimulated' counts the triggers sent to a device outside test "
    "mode, and 'Seconds on' how long they lasted. An excluded run counts; a moved or deleted one "
    "does not."
)


class VisitsTab(Tab[VisitPart]):
    """A row for each visit, and under one with several runs a row for each run."""

    def __init__(self, actions: Actions) -> None:
        super().__init__(actions, "Visits", _COLUMNS, len(_COLUMNS) - 1, "No visit yet.")
        self._adverse: dict[str, list[str]] = {}  # the kinds, by visit
        review = self.item_button("&Look at the run", self._review)
        self.table.activated.connect(review.click)
        self.arrange(
            review,
            self.item_button("Add a &note…", self._add_note),
            self.item_button("C&orrect…", self._correct),
            None,
            self.item_button("Visit &report…", lambda p: actions.report(self.patient, p.visit)),
            self.item_button("&Course report…", lambda _: actions.report(self.patient, None)),
            self.item_button("E&xport…", lambda part: actions.export(self.patient, part.visit)),
        )

    def load(self) -> None:
        self._adverse = {}
        for note in notes_of(self.patient):
            if note.adverse:
                self._adverse.setdefault(note.visit, []).append(note.kind)
        parts: list[VisitPart] = []
        latest = 0
        for visit in self.visits:
            latest = len(parts)
            parts.append(VisitPart(visit))
            parts += [VisitPart(visit, run) for run in visit.runs if len(visit.runs) > 1]
        self.fill(parts, [self._cells(part) for part in parts], latest)

    def describe(self, item: VisitPart) -> str:
        shown = item.run or item.visit
        models = "; ".join(dict.fromkeys(plain_name(r.header.model) or "none" for r in item.runs))
        marks = self._marks(item)
        sentences = (
            f"{marks[:1].upper()}{marks[1:]}." if marks else "",
            shown.rates.sentence() if shown.rates else "",
            f"{task_name(shown.score.classes).capitalize()}. Model: {models}.",
            f"{counted(shown.score.rejected, 'trial')} rejected." if shown.score.rejected else "",
        )
        return " ".join(filter(None, sentences))

    def _marks(self, part: VisitPart) -> str:
        if part.run:
            return part.run.marks
        kinds = dict.fromkeys(self._adverse.get(part.visit.key, ()))
        adverse = f"adverse event ({', '.join(kinds)})" if kinds else ""
        return ", ".join(filter(None, (adverse, part.visit.marks)))

    def _cells(self, part: VisitPart) -> tuple[str, ...]:
        shown = part.run or part.visit
        name, when = str(part.visit.number), f"{shown.started:%Y-%m-%d %H:%M}"
        if part.run:
            name, when = f"   run {part.visit.runs.index(part.run) + 1}", f"{shown.started:%H:%M}"
        trials, _, accuracy, limit = shown.score.cells()
        figures = (trials, accuracy, limit, shown.rates.short())
        return (name, when, *(("",) * 4 if shown.excluded else figures), self._marks(part))

    def _review(self, part: VisitPart) -> None:
        from bci_online.gui.review.window import open_review

        run = part.runs[0]
        number = part.visit.runs.index(run) + 1
        title = f"{self.patient.id}, visit {part.visit.number}, run {number}"
        title += " (excluded)" * bool(run.excluded)
        notes = [
            (note.time_s or 0.0, f"{note.title}. {note.text}" if note.adverse else note.text)
            for note in notes_of(self.patient)
            if note.run == run.key
        ]
        open_review(self, run.path, title, self.patient.affected_side, notes)

    def _add_note(self, part: VisitPart) -> None:
        NoteDialog(self, self.work, self.patient, self.visits, part.visit).open()

    def _correct(self, part: VisitPart) -> None:
        CorrectionDialog(self, self.patient, part, self.work.corrected).open()


class DoseTab(Tab[tuple[str, ...]]):
    """What was delivered to each side: in the course, each week and each visit."""

    def __init__(self, actions: Actions) -> None:
        super().__init__(actions, "Dose", DOSE_COLUMNS, len(DOSE_COLUMNS) - 1, "No visit yet.")
        self.arrange()

    def load(self) -> None:
        rows = dose_rows(self.patient, self.visits)
        self.fill(rows, rows)

    def describe(self, item: tuple[str, ...]) -> str:
        return _ABOUT_DOSE
