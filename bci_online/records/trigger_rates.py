"""Whether triggers follow effort: how often the trigger rule was met in efforts and in rests."""

from dataclasses import dataclass

from calibration_free.metrics import higher_share_test, share_interval

INTERVAL_ALPHA = 0.05
TEST_ALPHA = 0.025  # one-sided; so low, since the run screen gives the verdict after every trial


@dataclass(frozen=True)
class TriggerRates:
    """Counts of the trials on which the trigger rule was evaluated, armed or not.

    Rates add up, so `sum(rates, TriggerRates())` joins runs or visits. One with no trial is false.

    Attributes:
        efforts: trials that cued a task.
        efforts_met: those of them in which the rule was met.
        rests: catch trials and cued rests, in which nothing is ever sent.
        rests_met: those of them in which the rule was met all the same.
    """

    efforts: int = 0
    efforts_met: int = 0
    rests: int = 0
    rests_met: int = 0

    def __add__(self, other: "TriggerRates") -> "TriggerRates":
        return TriggerRates(
            self.efforts + other.efforts,
            self.efforts_met + other.efforts_met,
            self.rests + other.rests,
            self.rests_met + other.rests_met,
        )

    def __bool__(self) -> bool:
        return bool(self.efforts or self.rests)

    def after(self, rest: bool, met: bool) -> "TriggerRates":
        """Return the counts with one more trial, a rest or else an effort."""
        return self + (TriggerRates(0, 0, 1, int(met)) if rest else TriggerRates(1, int(met)))

    @property
    def effort_rate(self) -> float | None:
        """The share of efforts that met the rule, 0 to 1; None with no effort."""
        return self.efforts_met / self.efforts if self.efforts else None

    @property
    def rest_rate(self) -> float | None:
        """The share of rests that met the rule, 0 to 1; None with no rest."""
        return self.rests_met / self.rests if self.rests else None

    @property
    def effort_interval(self) -> tuple[float, float]:
        """The exact 95% confidence interval of `effort_rate`; (0, 1) with no effort."""
        return share_interval(self.efforts_met, self.efforts, INTERVAL_ALPHA)

    @property
    def rest_interval(self) -> tuple[float, float]:
        """The exact 95% confidence interval of `rest_rate`; (0, 1) with no rest."""
        return share_interval(self.rests_met, self.rests, INTERVAL_ALPHA)

    @property
    def p_value(self) -> float:
        """How often efforts would lead rests by this much if effort made no difference."""
        return higher_share_test(self.efforts_met, self.efforts, self.rests_met, self.rests)

    @property
    def told_apart(self) -> bool:
        """Whether efforts met the rule clearly more often than rests, by TEST_ALPHA."""
        return self.p_value <= TEST_ALPHA

    def short(self) -> str:
        """Word the two rates alone, as "45% of efforts, 10% of rests"; empty with no trial."""
        rates = ((self.effort_rate, "efforts"), (self.rest_rate, "rests"))
        return ", ".join(f"{rate:.0%} of {name}" for rate, name in rates if rate is not None)

    def figures(self) -> str:
        """Word the rates with their counts and intervals, in one sentence."""
        if not self:
            return "The trigger rule was not evaluated on any trial."
        kinds = (
            ("efforts", self.efforts_met, self.efforts, self.effort_interval),
            ("rests", self.rests_met, self.rests, self.rest_interval),
        )
        shares, details = [], []
        for name, met, trials, (low, high) in kinds:
            if trials:
                shares.append(f"{met / trials:.0%} of {name}")
                details.append(f"{name} {met} of {trials}, likely {100 * low:.0f}-{high:.0%}")
        return f"Triggered on {' and '.join(shares)} ({'; '.join(details)})."

    def verdict(self) -> str:
        """Say in one sentence whether triggers follow effort; empty with no trial."""
        if not self:
            return ""
        if not (self.efforts and self.rests):
            missing = "rest" if self.efforts else "effort"
            return f"With no {missing} to compare, efforts and rests cannot be told apart."
        if self.told_apart:
            return "Efforts triggered clearly more often than rests."
        return "Efforts and rests cannot be told apart."

    def sentence(self) -> str:
        """Return `figures` and `verdict` together, as screens, reports and exports show them."""
        return f"{self.figures()} {self.verdict()}".strip()
