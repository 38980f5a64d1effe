"""Simulate how often the records' statistics are wrong: python -m tools.measure.error_rates

Every figure is seeded. Trials are drawn at random, and the EEG for laterality is white noise.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from bci_online.records.report.erd import band_change, laterality, task_power, time_axis
from bci_online.records.score import Score
from bci_online.records.trend import MIN_VISITS, trend
from bci_online.records.trigger_rates import TriggerRates
from calibration_free.metrics import chance_threshold
from calibration_free.recordings.recording import Event, Recording

HANDS = ("left_hand", "right_hand")
TASK = (0.5, 4.0)


def guessers_above_chance(sizes: Sequence[int], people: int, bias: float | None = None) -> float:
    """Return the share of guessers above the limit. With `bias`, so often do they pick class 1."""
    shares = np.full(len(sizes), 1 / len(sizes))
    if bias is not None:
        shares = np.array([bias, *[(1 - bias) / (len(sizes) - 1)] * (len(sizes) - 1)])
    right = np.random.default_rng(0).binomial(sizes, shares, (people, len(sizes)))
    return float(np.mean((right / sizes).mean(axis=1) > chance_threshold(sizes, len(sizes)) + 1e-9))


def trends_found(
    trials: Sequence[int], first: float, last: float, day_sd: float, people: int
) -> tuple[float, float]:
    """Return the shares of people with a trend after any visit, and after the last.

    Args:
        trials: of each visit, half in each class.
        first, last: the true accuracy at the first and last visit, with a line between them.
        day_sd: of the true accuracy around that line.
    """
    random, halves = np.random.default_rng(0), [count // 2 for count in trials]
    line = np.linspace(first, last, len(trials))
    found = []
    for _ in range(people):
        truth = np.clip(random.normal(line, day_sd), 0, 1)
        rights = random.binomial(halves, truth, (2, len(trials))).tolist()
        scores = [
            Score(HANDS, ((left, half - left), (half - right, right)))
            for half, left, right in zip(halves, *rights, strict=True)
        ]
        looks = [trend(scores[:n]).direction for n in range(MIN_VISITS, len(scores) + 1)]
        found.append((any(looks), bool(looks[-1])))
    ever, at_last = np.mean(found, axis=0)
    return float(ever), float(at_last)


def told_apart(
    efforts: int, rests: int, effort_rate: float, rest_rate: float, people: int
) -> tuple[float, float]:
    """Return the shares of people told apart after the last trial, and after any trial."""
    random, found = np.random.default_rng(0), []
    for _ in range(people):
        rates, looks = TriggerRates(), []
        for rest in random.permutation([False] * efforts + [True] * rests).tolist():
            rates = rates.after(rest, random.random() < (rest_rate if rest else effort_rate))
            looks.append(rates.told_apart)
        found.append((looks[-1], any(looks)))
    at_last, ever = np.mean(found, axis=0)
    return float(at_last), float(ever)


def lateralities(trials: int, fall: float, people: int) -> np.ndarray:
    """Return each person's index, or NaN, when power falls by the share `fall` at C3 alone."""
    random, sfreq, trial_s = np.random.default_rng(0), 128, 8
    times = np.arange(trials * trial_s * sfreq) / sfreq
    cues = [Event(3 + trial_s * index, "right_hand") for index in range(trials)]
    indices = []
    for _ in range(people):
        data = random.normal(0, 10, (len(times), 2))
        data[times % trial_s >= 3, 0] *= np.sqrt(1 - fall)
        run = Recording.from_array(data, ("C3", "C4"), sfreq, cues)
        power = task_power([run], "right_hand", np.ones(2, bool), TASK)
        c3, c4 = band_change(power.mean, time_axis(TASK[1]), "both", TASK)
        indices.append(laterality(c3, c4, tuple(power.p_fall)))
    return np.array(indices)


def main() -> None:
    """Print the tables of docs/reports.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=2000, help="for each trend and rate")
    people = parser.parse_args().people
    print("Guessers above the chance limit: even; picking the first class 70%; 30% of the time")
    for sizes in ((5, 10), (14, 16), (20, 20), (10, 90), (9, 12, 15), (60, 65, 70, 72)):
        shares = (guessers_above_chance(sizes, 100 * people, bias) for bias in (None, 0.7, 0.3))
        print(f"  {sizes}, limit {chance_threshold(sizes, len(sizes)):.1%}:", *_words(*shares))
    print("A trend: after any visit; after the last")
    courses = {
        "25 x 20 trials, guessing": ([20] * 25, 0.5, 0.5, 0.0),
        "60 x 20 trials, guessing": ([20] * 60, 0.5, 0.5, 0.0),
        "2 x 4 then 8 x 80 trials, guessing": ([4] * 2 + [80] * 8, 0.5, 0.5, 0.0),
        "25 x 40 trials, 70% with a day-to-day SD of 7": ([40] * 25, 0.7, 0.7, 0.07),
        "25 x 40 trials, 70% with a day-to-day SD of 10": ([40] * 25, 0.7, 0.7, 0.1),
        "25 x 120 trials, 70% with a day-to-day SD of 15": ([120] * 25, 0.7, 0.7, 0.15),
        "60 x 40 trials, 70% with a day-to-day SD of 10": ([40] * 60, 0.7, 0.7, 0.1),
        "24 x 10 or 80 trials in turn, 70% with an SD of 10": ([10, 80] * 12, 0.7, 0.7, 0.1),
        "25 x 20 trials, 55% to 80%": ([20] * 25, 0.55, 0.8, 0.0),
        "20 x 60 trials, 55% to 80%, SD 5": ([60] * 20, 0.55, 0.8, 0.05),
        "10 x 40 trials, 55% to 85%, SD 3": ([40] * 10, 0.55, 0.85, 0.03),
    }
    for name, course in courses.items():
        print(f"  {name}:", *_words(*trends_found(*course, people)), flush=True)
    print("Efforts and rests told apart: after the last trial; after any")
    for case in (
        (40, 10, 0.1, 0.1),
        (20, 20, 0.5, 0.5),
        (60, 60, 0.1, 0.1),
        (10, 10, 0.5, 0.1),
        (40, 10, 0.5, 0.1),
        (30, 30, 0.5, 0.1),
    ):
        name = "{} efforts, {} rests, triggering {:.0%} and {:.0%}".format(*case)
        print(f"  {name}:", *_words(*told_apart(*case, people)), flush=True)
    print("A laterality index, from 20 trials: how often there is one; its median")
    for fall in (0.0, 0.3):
        indices = lateralities(20, fall, people // 10)
        given = indices[np.isfinite(indices)]
        median = f"{np.median(given):+.2f}" if len(given) else "none"
        print(f"  a fall of {fall:.0%} at C3:", *_words(len(given) / len(indices)), median)


def _words(*shares: float) -> list[str]:
    return [f"{share:.1%}" for share in shares]


if __name__ == "__main__":
    main()
