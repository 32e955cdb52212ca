import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpower.numerics.arrays import places_of_highest


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([-np.inf, -1, 0, 2.5, 7]), min_size=6, max_size=6), st.sampled_from([1, 4, 9]))
def test_the_highest_come_as_a_stable_sort_has_them(values, count):
    values = np.array(values, np.float32)
    assert places_of_highest(values, count).tolist() == np.argsort(-values, kind="stable")[:count].tolist()
