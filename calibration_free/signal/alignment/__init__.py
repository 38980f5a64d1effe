"""The two aligners: of covariances for `riemann`, and of band signals for the other methods."""
