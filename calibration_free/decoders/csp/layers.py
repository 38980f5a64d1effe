"""A stack of dense layers in NumPy: LDA is one layer, and SISAE's network several."""

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.features.windows import softmax

Layers = tuple[tuple[Floats, Floats], ...]  # (weights (n_in, n_out), biases), tanh between


def forward(layers: Layers, features: Floats) -> Floats:
    """Turn (..., n_features) into class probabilities, (..., n_classes)."""
    for weights, biases in layers[:-1]:
        features = np.tanh(features @ weights + biases)
    return softmax(features @ layers[-1][0] + layers[-1][1])
