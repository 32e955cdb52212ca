"""The likelihood of a model's free parameters, which every method takes, and its derivatives."""
