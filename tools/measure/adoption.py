"""How often a patient's new model is adopted, by simulation: python -m tools.measure.adoption

The current model is 70% right, and every model errs independently. The conditions that an
update sets besides (above chance, ahead in balanced accuracy) can only lower these rates.
"""

import argparse

import numpy as np

from bci_online.session.patient.adoption import adoption_level, lead_p_value
from calibration_free.stream import Trial

CURRENT_ACCURACY = 0.7
_OUTCOMES = [Trial(0.0, "rest", decision, None) for decision in ("left_hand", "rest")]


def ever_adopted(
    accuracy: float, trials: int, updates: int, patients: int, candidates: int = 2, seed: int = 0
) -> float:
    """Return the share of patients for whom some update adopts a candidate of this accuracy."""
    rng = np.random.default_rng(seed)

    def visit(right: float) -> list[Trial]:
        return [_OUTCOMES[hit] for hit in (rng.random(trials) < right).tolist()]

    def adopts(earlier_updates: int) -> bool:
        current, level = visit(CURRENT_ACCURACY), adoption_level(earlier_updates, candidates)
        return any(lead_p_value(visit(accuracy), current) <= level for _ in range(candidates))

    return sum(any(map(adopts, range(updates))) for _ in range(patients)) / patients


def main() -> None:
    """Print the rates for two candidates, with no gain and with real ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=2000)
    patients = parser.parse_args().patients
    print("Candidates right  Trials a visit  Adopted at the first update  In 24 updates")
    for accuracy in (CURRENT_ACCURACY, 0.8, 0.9):
        for trials in (40, 120):
            first, ever = (ever_adopted(accuracy, trials, n, patients) for n in (1, 24))
            print(f"{accuracy:16.0%}  {trials:14}  {first:27.1%}  {ever:13.1%}")


if __name__ == "__main__":
    main()
