"""What the review window says of a run and of a trial."""

from bci_online.records.dose import class_name
from bci_online.records.recording.timeline import Timeline, TimelineTrial
from bci_online.records.text import clock, counted


def run_summary(timeline: Timeline) -> str:
    """Word a run in one line: its length, what it delivered, and what a reader must know."""
    log, dose = timeline.log, timeline.log.dose.total
    parts = [
        f"{clock(log.duration_s)} long",
        counted(len(timeline.trials), "trial"),
        counted(dose.repetitions, "stimulated repetition"),
    ]
    marks = {
        counted(dose.test_triggers, "test trigger"): dose.test_triggers,
        f"triggered on {log.rates.short()}": log.rates,
        "effort detector off": log.detector is False,
        "ended by an error": log.ending == "failed",
    }
    parts += [mark for mark, applies in marks.items() if applies]
    if timeline.header.origin != "live":
        parts.insert(0, f"{timeline.header.origin.capitalize()} EEG")
    return " · ".join(parts)


def trial_summary(trial: TimelineTrial, affected_side: str | None) -> str:
    """Word what was cued, what was decided, and what the trigger rule and the outputs did."""
    sentences = [f"{class_name(trial.cue, affected_side).capitalize()} at {clock(trial.onset_s)}."]
    if scored := trial.scored:
        if scored.decision is None:
            sentences.append(f"Not scored: {scored.reason}.")
        elif scored.decision == trial.cue:
            sentences.append("Decided as cued.")
        else:
            sentences.append(f"Decided wrongly, as {class_name(scored.decision, affected_side)}.")
    if effort := trial.effort:
        when = "" if effort.latency_s is None else f" after {effort.latency_s:.1f} s"
        sentences.append(f"Trigger rule {f'met{when}' if effort.met else 'not met'}.")
    for trigger in trial.triggers:
        sent = "Test trigger" if trigger.test_mode else "Stimulated"
        sentences.append(f"{sent} for {trigger.duration_s:.1f} s.")
    if not trial.triggers:
        sentences.append("No trigger sent.")
    return " ".join(sentences)
