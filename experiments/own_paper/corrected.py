"""The study's one piece of Python."""


def corrected_mle(sample, model):
    """The MLE of beta is failures/exposure. One failure less removes its bias, if their number is fixed."""
    hazards = -model.at({"beta": 1.0}).log_sf(sample.times.value)
    exposure = (hazards * (sample.failures + sample.censored)).sum()
    return {"beta": (sample.failures.sum() - 1) / exposure}
