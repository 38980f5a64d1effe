"""From a decoder's probabilities to effort, commands and choices."""
