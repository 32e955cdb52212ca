"""Columns that are kept beside the lives. A table is written with | between its lines."""

import re

import pandas as pd
import polars as pl
import pytest

from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data


def test_settings_line_up_with_the_rows_that_are_read(read):
    text = "hours;Temp (C);lot;qty;site|14;80,5;A;1;x|14;30,0;a;2;x|9;;B;0;x|7;1;B;1;y|14;30;B b;1;x"
    data = read(text, "--where site=x", settings=("temp_c", "LOT"))
    temp, lot = data.settings["temp_c"], data.settings["LOT"]
    assert (data.times.tolist(), data.counts.tolist()) == ([14, 14, 14], [1, 2, 1])
    assert (temp.name, temp.texts.tolist(), temp.numbers.tolist()) == ("Temp (C)", ["80.5", "30", "30"], [80.5, 30, 30])
    assert (lot.texts.tolist(), lot.numbers) == (["A", "A", "B b"], None)


def test_a_setting_is_no_status_and_no_time(read):
    assert read("x,z,age|14,0,3|33,1,5", settings=("z", "age")).times.tolist() == [14, 33]


@pytest.mark.parametrize("cell", ["", "NA", "#DIV/0!"])
def test_a_blank_setting_is_refused(read, cell):
    with pytest.raises(InputError, match=r"line 3.*'temp'"):
        read(f"hours,temp|14,80|33,{cell}", settings=("temp",))


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_frames(make):
    frame = make({"t": [14, 33, 52], "v": [1.125, 3.0, 3.0], "cause": ["seal", None, "?"]})
    data = read_data(frame, Columns(settings=("v",), mode="cause"))
    assert (data.settings["v"].texts.tolist(), data.modes.tolist()) == (["1.125", "3", "3"], ["seal", "", "unknown"])


def test_arrays():
    data = read_data([14, 33], mode=[2, None], settings={"lot": ["A", "B"]})
    assert (data.settings["lot"].texts.tolist(), data.modes.tolist()) == (["A", "B"], ["2", ""])


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("t,mode|1,seal|2,|3,Unknown|4,Suspended|5,none|6,Seal", ["seal", "", "unknown", "", "", "seal"]),
        ("t,mode|1,A|2,B|3,C|4,", ["A", "B", "C", ""]),
        ("t,mode|1,seal|2,S", ["seal", ""]),
        ("t,mode,status|1,seal,F|2,,F|3,seal,S|4,PM,S", ["seal", "unknown", "", ""]),
        ("t,mode,status|1,seal,2|2,,1", ["seal", ""]),
        ("t,mode|1,seal|2,|3+,", ["seal", "unknown", ""]),
    ],
)
def test_modes(read, text, modes):
    data = read(text, "--mode-column mode")
    assert (data.modes.tolist(), data.censored.tolist()) == (modes, [not mode for mode in modes])


@pytest.mark.parametrize(
    ("text", "options", "modes"),
    [
        ("t,mode|1,2|2,0|3,", "--censored-when mode=0", ["2", "", ""]),
        ("t,mode|1,A|2,B|3,C", "--censored-when mode=C", ["A", "B", ""]),
        ("t,mode|1,A|2,B|3,C", "--censored-column none", ["A", "B", "C"]),
        ("t,mode,status|1,a,1|2,,1|3,,0", "--event-column status", ["a", "unknown", ""]),
    ],
)
def test_doubtful_modes_are_asked_about(read, text, options, modes):
    with pytest.raises(InputError, match=re.escape(options)):
        read(text, "--mode-column mode")
    assert read(text, f"--mode-column mode {options}").modes.tolist() == modes


@pytest.mark.parametrize(
    ("text", "where", "warns"),
    [
        ("t,mode|1,seal|2,|3,wear", "mode=seal", True),
        ("t,cause|1,seal|3,wear", "cause=seal", True),
        ("t,Befund|1,seal|2,Suspended", "Befund=seal", True),
        ("t,event|1,1|2,0", "event=1", True),
        ("t,event,lot|1,1,A|2,0,C", "lot=A", False),
        ("t,event,oil|1,1,A|2,0,C", "oil=A", False),
    ],
)
def test_choosing_rows_by_their_outcome_brings_a_warning(read, text, where, warns):
    assert any("--mode-column" in note for note in read(text, f"--where {where}").notes) == warns
