"""GA-SOM's settings. The defaults are the paper's."""

from dataclasses import dataclass

from calibration_free.model.settings import require
from calibration_free.signal.electrodes import ElectrodeChoice

SFREQ = 250.0
INTERVAL = (0.0, 10.0)


@dataclass(frozen=True)
class GaSomSettings:
    """The genetic search, whose `crossover` and `mutation` are probabilities, and the maps."""

    population: int = 200
    generations: int = 20
    crossover: float = 0.8
    mutation: float = 0.03
    inner_folds: int = 0  # 0 leaves out one person at a time
    side: int = 5  # of the square map
    steps: int = 500  # each shows the map one trial
    maps: int = 3
    electrodes: ElectrodeChoice = "all"

    def __post_init__(self) -> None:
        require(min(self.population, self.side) > 1, "population and side are 2 or more")
        require(min(self.steps, self.maps) > 0, "steps and maps are 1 or more")
        require(max(self.crossover, self.mutation) <= 1, "crossover and mutation are 0 to 1")
        require(self.inner_folds != 1, "inner_folds is 0, or 2 or more")
