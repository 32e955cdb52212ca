"""The CPU time of estimators under a caller's own `jit(vmap(...))`, beside that of a study. About three minutes."""

import time
from collections.abc import Callable
from typing import Any

import jax

import jaxpower as jp

_PRIOR = {"shape": jp.Gamma(3, 2), "scale": jp.Gamma(2, 2)}
_TRUTH, _SCHEME = {"shape": 1.5, "scale": 1.0}, jp.Type2(30, 20)
_JOBS = {
    "Weibull MLE with Wald's interval": (jp.families.Weibull, jp.MLE(), 1_000_000),
    "Weibull Bayes with an HPD interval": (jp.families.Weibull, jp.Bayes(_PRIOR, interval="hpd"), 50_000),
    "Log-logistic Bayes under LINEX": (jp.families.LogLogistic, jp.Bayes(_PRIOR, jp.Linex(1), "none"), 50_000),
}


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def _row(family: Any, estimator: Any, count: int) -> str:
    mapped = jax.jit(jax.vmap(lambda key: estimator(family, _SCHEME.simulate(key, family(**_TRUTH)), "shape")))
    keys = jax.random.split(jax.random.key(0), 1_000_000)
    compiling, program = _timed(lambda: mapped.lower(keys).compile())
    scratch = program.memory_analysis().temp_size_in_bytes / 1e9
    program = mapped.lower(keys[:count]).compile()
    alone, _ = _timed(lambda: jax.block_until_ready(program(keys[:count])))
    simulate = jax.jit(jax.vmap(lambda key: _SCHEME.simulate(key, family(**_TRUTH)).times.log.sum()))
    simulate(keys[:count]).block_until_ready()
    alone -= _timed(lambda: simulate(keys[:count]).block_until_ready())[0]
    study = jp.Study(
        model=family, truth=_TRUTH, scheme=_SCHEME, targets=["shape"], estimators={"e": estimator}, replications=count
    )
    jp.run_study(study, progress=False)
    studied, _ = _timed(lambda: jp.run_study(study, progress=False))
    return f"{alone / count * 1e6:.3g} | {studied / count * 1e6:.3g} | {compiling:.1f} | {scratch:.2f}"


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    print("| | µs a sample | In a study | Seconds to compile | GB for a million |\n|---|--:|--:|--:|--:|")
    for name, job in _JOBS.items():
        print(f"| {name} | {_row(*job)} |", flush=True)


if __name__ == "__main__":
    main()
