"""The tab "Model" of a record: the history of the patient's own model."""

from functools import partial

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import confirm
from bci_online.gui.clinic.tab import Tab
from bci_online.gui.widgets import button, label
from bci_online.records.model_names import plain_name, with_plain_names
from bci_online.records.score import task_name
from bci_online.records.store.model_store import (
    CUES,
    DECLINED,
    ModelEntry,
    ModelSwitch,
    model_history,
    switch_from,
    switch_to,
)

_NOTHING = (
    "The pretrained model learns from the cues of each visit. From the second visit on, 'Update "
    "model' also trains new ones, and adopts one only if it clearly wins on the latest visit."
)
_CARRIED = "What the decoder learnt from the cues, carried on to the next visit."
_WITHDRAWN = "It learnt from a run that is now excluded, moved or deleted, so it is not used."


class ModelsTab(Tab[ModelEntry]):
    """Every own model, newest first. Any that was adopted can be rolled back or put back."""

    def __init__(self, actions: Actions) -> None:
        header = ("Date", "Model", "Task", "Learnt from", "State")
        super().__init__(actions, "Model", header, 1, _NOTHING)
        self.current = label("", "heading")
        self.arrange(
            button("&Update model", lambda: actions.update_model(self.patient)),
            self.item_button("Roll &back…", self._ask_roll_back, lambda entry: entry.active),
            self.item_button("Use &this model…", self._ask_use, self._can_return),
            None,
            above=self.current,
        )

    def load(self) -> None:
        history = model_history(self.patient)
        rows = [
            (
                f"{entry.created:%Y-%m-%d}",
                plain_name(entry.name).capitalize(),
                task_name(entry.classes.split(",")),
                f"{entry.origin} EEG",
                entry.standing(history),
            )
            for entry in history
        ]
        self.fill(history, rows)
        current = next((entry for entry in history if entry.active), None)
        name = plain_name(current.name) if current else "the pretrained one"
        never = ", never on live EEG" if current and current.origin != "live" else ""
        self.current.setText(f"Current model: {name}{never}")

    def describe(self, item: ModelEntry) -> str:
        what = _CARRIED if item.kind == CUES else with_plain_names(item.verdict)
        return f"{_WITHDRAWN} {what}" if item.withdrawn and item.state != DECLINED else what

    def _can_return(self, entry: ModelEntry) -> bool:
        return entry.standing(self.items) not in ("in use", DECLINED) and not entry.withdrawn

    def _ask_roll_back(self, entry: ModelEntry) -> None:
        self._ask("Roll the model back?", "Roll back", switch_from(self.items, entry))

    def _ask_use(self, entry: ModelEntry) -> None:
        self._ask("Put this model back in use?", "Use it", switch_to(self.items, entry))

    def _ask(self, title: str, verb: str, switch: ModelSwitch) -> None:
        make = partial(self.work.change, partial(switch.make, self.patient))
        question = with_plain_names(switch.question)
        text = f"{question} Nothing is lost: 'Use this model' brings any of them back."
        confirm(self, title, text, verb, make, "primary")
