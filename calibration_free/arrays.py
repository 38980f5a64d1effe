"""Array types. EEG is always (n_samples, n_channels) in microvolts, as LSL sends it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
