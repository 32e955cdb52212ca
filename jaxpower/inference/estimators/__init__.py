"""What every method shares: the base class, the ladder of effort, and running it over samples."""
