"""The default decoder: a linear model on aligned band covariances."""
