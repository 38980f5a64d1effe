"""The tabs "Changes" and "Deleted" of a record: what was corrected, and what can come back."""

from functools import partial

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import confirm
from bci_online.gui.clinic.tab import Tab
from bci_online.records.model_names import with_plain_names
from bci_online.records.store import corrections
from bci_online.records.store.changes import Change, changes_of
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.notes import Note
from bci_online.records.store.taken_back import TakenBack, bring_back, taken_back, worded


class ChangesTab(Tab[Change]):
    """The log of corrections and of changes to the difficulty, oldest first."""

    def __init__(self, actions: Actions) -> None:
        nothing = "Nothing in this record has been changed."
        super().__init__(actions, "Changes", ("When", "Change"), 1, nothing)
        self.arrange()

    def load(self) -> None:
        changes = changes_of(self.patient)
        self.fill(changes, [(change.cells()[0], self.describe(change)) for change in changes], -1)

    def describe(self, item: Change) -> str:
        return with_plain_names(item.cells()[1])


class DeletedTab(Tab[TakenBack]):
    """The runs, notes and scores that were taken out of the record."""

    def __init__(self, actions: Actions) -> None:
        nothing = "Nothing has been deleted. A deleted run, note or score would wait here."
        super().__init__(actions, "Deleted", ("What", "Of", ""), 2, nothing)
        erase = self.item_button(
            "E&rase for good…", self._ask_erase, lambda item: isinstance(item, VisitPart)
        )
        self.arrange(self.item_button("&Bring back", self._bring_back), None, erase)

    def load(self) -> None:
        items = taken_back(self.patient)
        self.fill(items, [worded(item) for item in items])

    def describe(self, item: TakenBack) -> str:
        return item.text if isinstance(item, Note) else worded(item)[-1]

    def _bring_back(self, item: TakenBack) -> None:
        relearners = [self.patient] if isinstance(item, VisitPart) else []
        self.work.corrected(bring_back(self.patient, item), *relearners)

    def _ask_erase(self, item: TakenBack) -> None:
        if isinstance(item, VisitPart):
            erase = partial(self.work.change, partial(corrections.erase, self.patient, item))
            text = corrections.erasing_warning(item)
            confirm(self, "Erase this recording?", text, "Erase for good", erase, "danger")
