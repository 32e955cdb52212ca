import jax.numpy as jnp
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpower.runtime.builds import Build
from jaxpower.runtime.ladder import Batched, Cases, climb
from jaxpower.runtime.padding import padded_length

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def attempt(limit, case):
    return (case * limit, limit), jnp.abs(case) > limit


PROGRAMS = {batch: Batched(attempt, batch=batch, build=Build.UNOPTIMISED) for batch in (1, 4)}


@quick
@given(st.lists(st.integers(-30, 30), min_size=1, max_size=11), st.sampled_from([1, 4]))
def test_each_case_gets_the_first_rung_that_settles_it_or_else_the_last(cases, batch):
    tried = []

    def rung(limit):
        def call(some):
            tried.append(limit)
            return PROGRAMS[batch]((np.int32(limit),), some)

        return call

    products, limits = climb([rung(3), rung(10), rung(20)], Cases.along(np.array(cases, np.int32)))
    wanted = [3 if abs(x) <= 3 else 10 if abs(x) <= 10 else 20 for x in cases]
    assert (limits.tolist(), products.tolist()) == (wanted, (np.array(cases) * wanted).tolist())
    assert tried == [limit for limit in (3, 10, 20) if limit <= max(wanted)]


@quick
@given(st.integers(1, 5_000_000))
def test_padding_holds_the_rows_and_wastes_little(rows):
    assert rows <= padded_length(rows) <= max(64, 2 * rows if rows < 20_000 else 1.13 * rows)
