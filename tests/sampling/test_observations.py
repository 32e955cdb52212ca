"""From rows of life data to a sample."""

import numpy as np
import pytest

from jaxpower.errors import InputError
from jaxpower.sampling.observing import observe
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.schemes.complete import Complete

INF = np.inf
MIXED = LifeData(
    times=np.array([5.0, 9, 5, 4, 9, 12, 5]),
    lower=np.array([5.0, 6, 5, 0, 6, 12, 5]),
    censored=np.array([0, 0, 0, 0, 0, 1, 1], bool),
    counts=np.array([1, 2, 3, 4, 5, 6, 7]),
    entry=np.array([0.0, 2, 0, 0, 2, 3, 0]),
    cutoff=np.array([8, INF, 8, INF, INF, INF, INF]),
)


def test_equal_rows_are_merged():
    found = observe(MIXED)
    assert np.c_[found.times, found.failures, found.censored].tolist() == [[5, 4, 0], [5, 0, 7], [12, 0, 6]]
    assert np.transpose(found.intervals).tolist() == [[0, 4, 4], [6, 9, 7]]
    assert np.transpose(found.truncations).tolist() == [[0, 8, 4], [2, INF, 7], [3, INF, 6]]
    assert (found.size, found.failure_count, found.smallest_failure, found.largest) == (28, 15, 4, 12)
    assert np.transpose(found.lives()).tolist() == [
        [0, 4, 0, INF, 4],
        [5, 5, 0, 8, 4],
        [5, INF, 0, INF, 7],
        [6, 9, 2, INF, 7],
        [12, INF, 3, INF, 6],
    ]


def test_sample_holds_only_the_parts_that_the_data_has():
    plain = observe(LifeData(np.array([1.0, 2]), lower=np.array([1.0, 2]), entry=np.zeros(2))).sample()
    assert (plain.kind, plain.spans, plain.entries, plain.censored) == ("complete", None, None, None)
    sample = observe(MIXED).sample()
    assert sample.spans.counts[-4:].tolist() == [0, 4, 7, -4] and sample.entries.counts.sum() == 13
    np.testing.assert_allclose(sample.times.unit * np.exp(sample.spans.upper[-3:]), [4, 9, 8])


def test_units_removed_at_an_inspection_are_censored_there():
    found = observe(LifeData(np.array([4.0, 8]), lower=np.array([0.0, 4]), removed=np.array([3, 0])))
    assert np.transpose(found.lives())[:, [0, 1, 4]].tolist() == [[0, 4, 1], [4, 8, 1], [4, INF, 3]]


def test_no_time_is_exact():
    found = observe(LifeData(np.array([4.0, 8]), lower=np.array([0.0, 4])))
    assert len(found.times) == 0 and found.size == 2 and not found.sample().failures.any()


@pytest.mark.parametrize(("part", "message"), [("lower", "position 2.*interval"), ("entry", "truncated")])
def test_a_scheme_refuses_rows_that_it_cannot_give(part, message):
    parts = {"lower": np.array([4.0, 5]), "entry": np.array([0.0, 5])}
    with pytest.raises(InputError, match=message):
        observe(LifeData(np.array([4.0, 8]), **{part: parts[part]}), Complete())
