"""What a patient's record keeps of one run for the next: the cues and the last armed limits."""

from collections.abc import Mapping
from typing import Any

from bci_online.records.store.patient_record import Patient
from bci_online.records.store.settings import get_setting, set_setting
from bci_online.session.plan import Connection
from bci_online.sources.base import SourceInfo


def keep_cues(patient: Patient, connection: Connection, info: SourceInfo) -> None:
    """Keep how cues were read, if this is the patient's usual source and any were asked for."""
    if connection.spec != patient.source:
        return
    # A mapping alone would count as choosing whatever stream is on the network next time.
    routes = info.cue_routes if connection.events else ()
    present = ",".join(route.name for route in routes if route.chosen or len(routes) == 1)
    cues_from = connection.options.get("cues_from") or present
    kept = {"events": dict(connection.events), "from": cues_from} if cues_from else None
    if kept != get_setting(patient, "usual_cues"):
        set_setting(patient, "usual_cues", kept)


def usual_cues(patient: Patient) -> tuple[dict[str, str], str]:
    """Return the kept mapping from marker to class, and the routes that it is for; or nothing."""
    kept = _table(get_setting(patient, "usual_cues"))
    events, cues_from = _table(kept.get("events")), kept.get("from")
    whole = isinstance(cues_from, str) and all(isinstance(name, str) for name in events.values())
    return (events, str(cues_from)) if whole and cues_from else ({}, "")


def keep_limits(patient: Patient, limits: Mapping[str, float]) -> None:
    """Keep the limits of an armed run, against which the next arming is checked."""
    set_setting(patient, "armed_limits", dict(limits))


def earlier_limits(patient: Patient) -> dict[str, object]:
    """Return the limits of the patient's last armed run; none if there was none."""
    return _table(get_setting(patient, "armed_limits"))


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
