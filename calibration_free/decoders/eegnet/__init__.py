"""EEGNet: a compact convolutional network."""
