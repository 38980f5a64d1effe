"""SISAE's settings. The defaults are the paper's."""

from dataclasses import dataclass
from itertools import combinations

from calibration_free.decoders.csp.settings import SFREQ, BankSettings
from calibration_free.features.bands import edges
from calibration_free.model.settings import require, require_bands
from calibration_free.signal.design import Band

# The paper's five settings: the encoder's two layers, and the classifier's hidden layers.
LAYOUTS = {
    1: ((5, 3), (3, 3, 3)),
    2: ((10, 5), (5, 5, 5)),
    3: ((20, 10), (10, 5, 5)),
    4: ((30, 15), (15, 10, 5)),
    5: ((40, 20), (15, 10, 5)),
}


@dataclass(frozen=True)
class SisaeSettings(BankSettings):
    """The bank, and the network's two stages of SGD: joint, then the classifier alone."""

    step: float = 1.0  # every band between two multiples: 666 in 4-40 Hz
    cuts: tuple[float, ...] = ()  # frequencies to use instead of the multiples
    layouts: tuple[int, ...] = tuple(LAYOUTS)  # chosen among on training people left out
    inner_folds: int = 0  # 0 leaves out one person at a time
    joint_epochs: int = 50
    classifier_epochs: int = 150
    learning_rate: float = 0.01
    batch: int = 32
    l1: float = 1e-4
    l2: float = 1e-4
    alpha: float = 1.0  # the weight of the classification loss
    beta: float = 1.0  # and of the reconstruction loss
    momentum: float = 0.0
    noise: float = 0.0  # added to the encoder's input, in standard deviations

    def __post_init__(self) -> None:
        super().__post_init__()
        require(bool(self.layouts) and set(self.layouts) <= set(LAYOUTS), "layouts are 1 to 5")
        require(self.batch > 0 and self.joint_epochs > 0, "batch and joint_epochs are 1 or more")
        require_bands(self.bands(), SFREQ)
        require(len(self.bands()) <= 2000, "there are at most 2000 bands")
        require(self.inner_folds != 1, "inner_folds is 0, or 2 or more")

    def bands(self) -> tuple[Band, ...]:
        return tuple(combinations(sorted(set(self.cuts)) or edges(self.band, self.step), 2))
