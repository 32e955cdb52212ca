"""Realistic documents for the tests of tables, plots and the report, made without the numerical core."""

import itertools

import numpy as np
from scipy import stats

from jaxpower.display.tables.conditions import scheme_arguments
from jaxpower.io.documents import Band, FitCurves, Marginal, PlottedPoints, RecordValues

AWKWARD = (
    "=1+1",
    "<script>alert(1)</script>",
    r"$\bad{x}$ 50% & #1_a^b~",
    "[bold]a|b*c*`d`",
    "_Größe θ₁ 寿命 Ж",
    "\x1b[31mred\nline",
)
ESTIMATORS = {"mle": [None], "jeffreys": ["squared", "entropy(2)"], "gamma": ["squared", "entropy(2)", "linex(1)"]}
GRID = tuple(f"type2(n={n},r={r})" for n, r in [(20, 10), (20, 15), (30, 15), (30, 25), (50, 25), (50, 40)])
NAMED = {
    "I": "progressive(removed=[10,0*19],adapt=0.5)",
    "II": f"progressive(removed=[{'0,' * 19}10],adapt=0.5)",
    "III": "hybrid(n=30,r=20,latest=0.9)",
}
RUN = {"device": "cpu", "precision": "float64", "notes": ["A note on the run."]}


def _measures(estimates, lower, upper, true, loss):
    error = estimates - true
    samples = {"mean": estimates, "bias": error, "mse": error**2, "coverage": (lower < true) & (true < upper)}
    found = {name: (x.mean(), x.std() / np.sqrt(x.size)) for name, x in {**samples, "length": upper - lower}.items()}
    found["sd"] = error.std(), error.std() / np.sqrt(2 * error.size)
    found["rmse"] = np.sqrt(found["mse"][0]), found["mse"][1] / 2 / np.sqrt(found["mse"][0])
    found["risk"] = found["mse"]
    order = ["mean", "bias", "sd", "mse", "rmse", *(["risk"] if loss else []), "coverage", "length"]
    return {name: tuple(map(float, found[name])) for name in order}


def study(schemes=GRID, shapes=(0.5, 2.0), estimators=ESTIMATORS, targets=("shape", "reliability(0.6)"), count=2000):
    """Gamma-posterior estimators of a power shape."""
    random = np.random.default_rng(0)
    rows, conditions = [], []
    names_of = {term: name for name, term in schemes.items()} if isinstance(schemes, dict) else {}
    for shape, scheme in itertools.product(shapes, names_of or schemes):
        numbers = scheme_arguments(scheme)
        size = int(numbers.get("n", numbers.get("m", 20)))
        events = numbers.get("r", size)
        total = random.gamma(events, 1 / shape, count)
        where = {"scheme": scheme, "truth": {"shape": shape}}
        where |= {"scheme_name": names_of[scheme]} if names_of else {}
        conditions.append({**where, "size": size, "replications": count, "first_failed": {}})
        conditions[-1]["records"] = "records" in scheme
        for index, (name, losses) in enumerate(estimators.items()):
            a, b = events + index, total + index / 2
            low, high = stats.gamma.ppf([0.025, 0.975], a)
            for (shift, loss), target in itertools.product(enumerate(losses), targets):
                values = [(a - shift) / b, low / b, high / b, shape]
                values = [1 - 0.6**x for x in values] if "(" in target else values
                for measure, (value, mcse) in _measures(*values, loss).items():
                    names = {"estimator": name, "loss": loss, "target": target, "measure": measure}
                    counts = {"used": count, "failed": 0, "failed_by_cause": {}, "boundary": 0, "warning": None}
                    rows.append({**where, **names, "value": value, "mcse": mcse, **counts})
    settings = {
        name: {"method": "mle", "prior": {}, "loss": [], "interval": "auto"}
        if losses == [None]
        else {"method": "bayes", "prior": {"shape": f"gamma({index},{index / 2})"}, "loss": losses, "interval": "auto"}
        for index, (name, losses) in enumerate(estimators.items())
    }
    design = {
        "model": "power",
        "truth": [{"shape": shape} for shape in shapes],
        "fix": {"scale": 1.0},
        "scheme": schemes if names_of else list(schemes),
        "targets": list(targets),
        "replications": count,
        "seed": 271828,
        "level": 0.95,
        "estimators": settings,
    }
    versions = {"jaxpower": "0.1.0", "jax": "0.10.2"}
    return {
        "format": 1,
        "rows": rows,
        "conditions": conditions,
        "study": design,
        "versions": versions,
        "seconds": 3.2,
        **RUN,
    }


def troubled(**options):
    """A study whose first condition has failures, boundary fits, a warning and a missing value."""
    document = study(**options)
    first, *_, last = document["study"]["estimators"]
    condition = document["conditions"][0]
    condition["first_failed"] = {first: [17, 404, 1234]}
    for row in document["rows"]:
        if (row["scheme"], row["truth"]) != (condition["scheme"], condition["truth"]):
            continue
        if row["estimator"] == first:
            row.update(used=1960, failed=40, failed_by_cause={"no_estimate": 37, "not_converged": 3}, boundary=490)
            row["warning"] = "heavy_tail" if row["measure"] == "mse" else None
        elif (row["estimator"], row["loss"], row["target"]) == (last, "linex(1)", "shape") and row["measure"] not in (
            "coverage",
            "length",
        ):
            row.update(value=None, mcse=None, used=0, failed=2000, failed_by_cause={"undefined": 2000})
    return document


def awkward_study():
    document = troubled(
        schemes=GRID[:2], shapes=(2.0,), estimators={name: ["squared"] for name in AWKWARD}, targets=[AWKWARD[2]]
    )
    document["study"]["model"] = AWKWARD[1]
    document["notes"] = list(AWKWARD)
    return document


def _data(kind="type2(n=20,r=15)", records=None):
    counts = (
        {"values": 60, "units": 6, "failures": 6, "censored": 0}
        if records
        else {"values": 15, "units": 20, "failures": 15, "censored": 5}
    )
    return {"source": "relief.csv", "column": "hours", "scheme": kind, **counts, "records": records}


def fit(method="bayes", records=None):
    rows = []
    for (target, value), loss in itertools.product(
        [("shape", 2.3912), ("scale", 1041.27), ("reliability(600)", 0.73219)],
        [None] if method == "mle" else ["squared", "entropy(2)"],
    ):
        row = {"target": target, "method": method, "loss": loss, "estimate": value, "se": value / 9}
        row |= {"lower": 0.8 * value, "upper": 1.25 * value, "level": 0.95, "status": "ok"}
        row["interval"] = "wald" if method == "mle" else "equal_tail"
        if target == "scale" and method == "mle":
            row |= {"status": "boundary", "interval": "profile", "se": None}
        elif target == "scale" and loss == "squared":
            row |= {"status": "undefined", "estimate": None, "se": None}
        rows.append(row | ({"mcse": value / 900, "rhat": 1.0012, "ess": 3821.4} if method == "gibbs" else {}))
    return {
        "format": 1,
        "model": "power",
        "n": 20,
        "log_likelihood": -103.1234,
        "aic": 210.2468,
        "bic": 212.2383,
        "estimates": rows,
        "fixed": {"weight": 0.5},
        "prior": {} if method == "mle" else {"shape": "gamma(3,2)*quasi(1)", "scale": "pareto(1,1)"},
        "covariance": None,
        "data": _data("lower_records(m=6)", records) if records else _data(),
        **RUN,
    }


def compare():
    numbers = {"log_likelihood": -20.1, "aic": 44.2, "aicc": 44.9, "bic": 46.2, "ks": 0.1812, "ks_p": 0.083}
    numbers |= {"ad": 0.912, "ad_p": 0.0004, "ks_p_known": 0.527}
    models = [
        {"model": "chen", "parameters": {"rate": 0.1312, "shape": 0.9531}, **numbers, "status": "ok", "reason": None},
        {"model": "weighted_power", "parameters": {"shape": None, "weight": None}, **dict.fromkeys(numbers)}
        | {"status": "no_estimate", "reason": "The times must lie below 1."},
    ]
    return {"format": 1, "n": 20, "models": models, "bootstrap": 9999, "seed": 0, "data": _data(), **RUN}


def curves(kind="type2", posterior=(), chains=False):
    random = np.random.default_rng(1)
    times = np.sort(random.power(2.4, 20))[:15]
    if kind.endswith("records"):
        arrivals = np.exp(-np.cumsum(random.exponential(size=6)))
        times = (arrivals if kind == "lower_records" else 1 - arrivals) ** (1 / 2.4)
    failed, withdrawn = np.arange(1, 16) / 20, times[-1:] if kind == "type2" else times[:0]
    data = PlottedPoints("Kaplan–Meier", times, failed, failed - 0.025, (0.0, 0.0), withdrawn, "")
    data = RecordValues(kind.removesuffix("_records"), times, 1) if kind.endswith("records") else data
    grid = np.linspace(0.001, 0.999, 200)
    shapes = [2.4, 1.5, 3.6]
    reliability = Band(*(1 - grid**a for a in shapes))
    hazard = Band(*(a * grid ** (a - 1) / (1 - grid**a) for a in (2.4, 3.6, 1.5)))
    x = np.linspace(0.5, 5, 200)
    marginal = Marginal(x, stats.gamma.pdf(x, 18, scale=1 / 7.5), stats.gamma.pdf(x, 3, scale=0.5))
    traces = {name: random.gamma(18, 1 / 7.5, (4, 600)) for name in posterior if chains}
    marginals = dict.fromkeys(posterior, marginal)
    return FitCurves("power", data, grid, reliability, hazard, marginals=marginals, traces=traces)
