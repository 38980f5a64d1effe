"""The PDF reports of a visit and of a course: their sections, in order."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bci_online import __version__
from bci_online.records.report import details, rhythms
from bci_online.records.report.charts import chart_style
from bci_online.records.report.facts import Facts, Progress, gather
from bci_online.records.report.first_page import displaced_charts, first_page
from bci_online.records.report.last_page import last_page
from bci_online.records.report.pdf import Document
from bci_online.records.storage import staged
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.stored_visit import StoredVisit


def visit_report(patient: Patient, visit: StoredVisit, target: Path, replace: bool = False) -> None:
    """Write the report of one visit, whole or not at all. Its trend ends at that visit.

    A recording that cannot be read is named in the report. The analysis of the EEG is cached
    in the patient's folder.

    Raises:
        InputError: if `target` exists and `replace` is false, or it cannot be written.
    """
    with staged(target, replace) as draft:
        facts = gather(patient, visit, lambda stage, share: None)
        visit = facts.history[-1]
        with _pages(facts, f"Visit {visit.number} report", draft) as page:
            details.runs(page, facts, visit)
            details.notes(page, facts)
            details.corrections(page, facts)
            if analysis := facts.analyses.get(visit.number):
                rhythms.of_visit(page, facts, analysis)


def course_report(
    patient: Patient,
    target: Path,
    replace: bool = False,
    progress: Progress = lambda stage, share: None,
) -> None:
    """Write the report of all of a patient's visits, as `visit_report` does for one.

    `progress` is called before each visit is read.

    Raises:
        InputError: also if the patient has had no visit.
    """
    with staged(target, replace) as draft:
        facts = gather(patient, None, progress)
        with _pages(facts, "Course report", draft) as page:
            details.visits(page, facts)
            details.notes(page, facts)
            details.corrections(page, facts)
            details.doses(page, facts)
            details.clinical_scores(page, facts)
            rhythms.of_course(page, facts)


@contextmanager
def _pages(facts: Facts, title: str, path: Path) -> Iterator[Document]:
    """Put the first and the last page around what the block writes, and save it."""
    footer = (
        f"{'SIMULATED EEG. ' * (facts.origin == 'simulated')}bci-online {__version__} is research "
        f"software, not a certified medical device. Patient {facts.patient.id}."
    )
    with chart_style():
        page = Document(title, footer)
        first_page(page, facts, with_charts=True)
        if crowded := page.pages > 1:  # the four answers must stay on one page
            page = Document(title, footer)
            first_page(page, facts, with_charts=False)
        page.new_page()
        if crowded:
            displaced_charts(page, facts)
        yield page
        last_page(page, facts)
        page.save(path)
