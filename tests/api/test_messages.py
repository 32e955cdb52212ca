"""Slips that Python users make get a message with the mend."""

import inspect

import jax
import jax.numpy as jnp
import pytest

import jaxpower as jp

STUDY = {"model": "exponential", "truth": {"rate": 1}, "scheme": "complete(n=11)", "estimators": {"mle": {}}}
TIMES = [0.2, 0.5, 0.7]


def test_jax_arrays_are_numbers():
    plain = jp.run_study(STUDY | {"truth": {"rate": [1, 2]}}, replications=2000).rows
    assert jp.run_study(STUDY | {"truth": {"rate": jnp.array([1.0, 2.0])}}, replications=jnp.array(2000)).rows == plain
    one = jp.run_study(STUDY | {"truth": {"rate": jnp.array(1.0)}}, replications=2000).rows
    assert one == [row for row in plain if row["truth"] == {"rate": 1}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replications": "200"}, "is the text '200'. Give the number without quotes"),
        ({"truth": {"rate": "2"}}, "is the text '2'. Give the number without quotes"),
        ({"replications": "many"}, "is 'many'. Give a whole number"),
        ({"truth": jnp.array([1.0])}, "Give the true values by name"),
        ({"model": jp.Gamma}, r"jp.Gamma is a prior.*jp.families.Gamma"),
        ({"model": jp.Pareto(1, 1)}, r"jp.Pareto is a prior.*jp.families.Pareto"),
        ({"model": jp.Lindley}, r"jp.Lindley is an estimator.*jp.families.Lindley"),
        ({"model": jp.Power(2, 1)}, "Give its class, Power"),
    ],
)
def test_slips_in_a_study(keys, message):
    with pytest.raises(jp.InputError, match=message):
        jp.run_study(STUDY | keys)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: jp.run_study(STUDY | {"truth": {"rate": x}}),
        lambda x: jp.run_study(STUDY | {"scheme": jp.Type1(5, x)}),
        lambda x: jp.run_study(STUDY | {"estimators": {"bayes": jp.Bayes({"rate": jp.Gamma(1, x)})}}),
        lambda x: jp.fit(x * jnp.array(TIMES), "exponential"),
        lambda x: jp.fit(TIMES, "exponential", prior=jp.Gamma(1, x)),
        lambda x: jp.compare(x * jnp.array(TIMES), ["exponential"]),
    ],
)
def test_the_host_layer_under_grad_names_the_pure_layer(call):
    with pytest.raises(jp.InputError, match=r"cannot run under jax.grad.*pure layer"):
        jax.grad(call)(1.0)


@pytest.mark.parametrize(("name", "hint"), [("Weibull", "jp.families.Weibull"), ("Type_2", "jp.Type2")])
def test_a_missing_name_says_where_to_look(name, hint):
    with pytest.raises(AttributeError, match=hint):
        getattr(jp, name)


@pytest.mark.parametrize("method", ["ebayes", "hbayes"])
@pytest.mark.parametrize(
    ("mu", "sigma", "message"),
    [
        ("hyper_uniform(1,1,2)", "hyper_uniform(1,1,2)", "mu and sigma each have one"),
        ("normal(0,1)", "gamma(2,1)", "none has one"),
        ("hyper_uniform(1,1,2)", "gamma(2,1)", "mu lies in"),
    ],
)
def test_a_hyperprior_goes_on_one_positive_parameter(method, mu, sigma, message):
    with pytest.raises(jp.InputError, match=message):
        jp.fit(TIMES, "lognormal", prior={"mu": mu, "sigma": sigma}, method=method)


def test_every_public_name_has_a_docstring_of_its_own():
    named = {name: getattr(jp, name) for name in jp.__all__}
    for name, module in list(named.items()):
        if inspect.ismodule(module):
            named |= {f"{name}.{inner}": getattr(module, inner) for inner in module.__all__}
    # A dataclass with none is given its signature.
    assert [name for name, each in named.items() if (each.__doc__ or "(").startswith(("(", f"{name}("))] == []
    methods = [name for name in vars(jp.Distribution) if not name.startswith("_") and not name.endswith("_at")]
    undocumented = {name for name in methods if not getattr(jp.Distribution, name).__doc__}
    assert not undocumented & {"cdf", "sf", "pdf", "hazard", "quantile", "mean", "variance", "mode"}
