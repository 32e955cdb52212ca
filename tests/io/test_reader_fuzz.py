"""Any input gives a sound result or an InputError, and any ordinary layout gives back what was written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data

quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)

PIECES = [
    *'\n\n\n\n,,,;\t |&"#+-.()[]:\\\x00\xa0²٣e',
    *["0", "1", "2", "12", "0.5", "1,234", "1e999", "time", "status", "censored", "count", "removed", "n", "F", "S"],
    *["NA", "Total", "sep=", "---", "h", ", ", " and "],
]
texts = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
names = st.sampled_from([None, None, None, None, "1", "2", "time", "none", ""])
cells = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(PIECES)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "data"


def is_sound(source, columns):
    try:
        data = read_data(source, columns)
    except InputError as error:
        return bool(str(error))
    lengths = {len(array) for array in (data.times, data.censored, data.counts, data.removed) if array is not None}
    return len(lengths) == 1 and len(data.times) > 0 and bool(np.all(np.isfinite(data.times) & (data.times > 0)))


@quick
@given(texts.map(str.encode) | st.binary() | st.text().map(str.encode), st.builds(Columns, time=names, event=names))
def test_any_file(path, content, columns):
    path.write_bytes(content)
    assert is_sound(path, columns)


@quick
@given(st.lists(cells | st.lists(cells, max_size=3)) | st.dictionaries(st.sampled_from(PIECES), st.lists(cells)))
def test_any_object(source):
    assert is_sound(source, Columns())


@quick
@given(
    rows=st.lists(st.tuples(st.integers(1, 10**7), st.booleans(), st.integers(1, 50)), min_size=1, max_size=8),
    notation=st.sampled_from([(",", "."), (", ", "."), (" ", "."), ("|", "."), (";", ","), ("\t", ",")]),
    order=st.permutations(range(3)),
    title=st.sampled_from(["", "Lot 7, rig 2\n\n", "# 2020\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_round_trip(path, rows, notation, order, title, encoding):
    separator, mark = notation
    table = [["time", "censored", "count"]]
    table += [[f"{time / 100:.2f}".replace(".", mark), str(int(flag)), str(count)] for time, flag, count in rows]
    path.write_text(title + "\n".join(separator.join(row[i] for i in order) for row in table), encoding)
    data = read_data(path, Columns(time="time"))
    assert list(zip(data.times, data.censored, data.counts, strict=True)) == [(t / 100, f, c) for t, f, c in rows]
