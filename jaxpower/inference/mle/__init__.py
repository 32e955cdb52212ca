"""Maximum likelihood: the search, its intervals, and the estimator."""
