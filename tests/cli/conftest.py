import json
import sys
from typing import NamedTuple

import pytest

from jaxpower.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def document(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The command line in this process, and in a folder of its own. It leaves JAX's settings alone."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(main.startup, "start_jax", lambda *_: None)

    def call(line, **files):
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.encode())
        monkeypatch.setattr(sys, "argv", ["jaxpower", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main.main()
        return Ran(ended.value.code, *capsys.readouterr())

    return call
