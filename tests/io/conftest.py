import shlex

import pytest

from jaxpower.io.reader import Columns, read_data


@pytest.fixture
def read(tmp_path):
    """Reads a table that has | between its lines, under options as they are typed."""

    def read(text, options="", **named):
        (tmp_path / "data.csv").write_text(text.replace("|", "\n"))
        typed = iter(shlex.split(options))
        for flag in typed:
            name = flag[2:].replace("-", "_").removesuffix("_column").replace("column", "time")
            value = True if name == "nevada" else next(typed)
            named[name] = [*named.get(name, []), value] if "=" in str(value) else value
        return read_data(tmp_path / "data.csv", Columns(**named))

    return read
