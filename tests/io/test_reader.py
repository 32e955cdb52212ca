"""Text files as people save and type them."""

import io
import subprocess
import sys

import numpy as np
import pytest

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data, read_text

TIMES = [0.4, 1.75, 0.9, 12.5]
HOURS = [14, 33, 52, 80]
CENSORED = [False, True, False, True]


@pytest.fixture
def read(tmp_path):
    def read(content, **columns):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, Columns(**columns))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time\n0.4\n1.75\n0.9\n12.5\n",
        "0.4\r1.75\r\n\r\n  \n0.9\n12.5",
        "time,\n0.4,\n1.75,\n,\n0.9,\n12.5,\n",
        "0.4,\n1.75,\n0.9,\n12.5.\n",
        '"time"\n"0.4"\n"1.75" \n"0.9"\n"12.5"\n',
        "time\n4e-1\n1.75E+00\n.9\n１２.５\n",
        "Bearing test, lot 3\n\nwear\n0.4\n1.75\n0.9\n12.5\n",
        "Bearing test, lot 3\ntime\n0.4\n1.75\n0.9\n12.5\n",
        "Lot 3\n0.4\n1.75\n0.9\n12.5\n",
        "Failure times\n\nwear\n0.4\n1.75\n0.9\n12.5\n",
        "Table 2.1\nTime to failure (h)\n0.4\n1.75\n0.9\n12.5\nSource: the lab, 2019\n",
        "Temperature,85\nOperator,Ann\n\nunit,time\nA,0.4\nB,1.75\nC,0.9\nD,12.5\n",
        "# made in 2020\ntime\n0.4 # first\n1.75\n#3.3\n0.9\n12.5\n",
        "```csv\ntime\n0.4\n1.75\n0.9\n12.5\n```\n",
        "time\n(h)\n0.4\n1.75\n0.9\n12.5\n",
        "time\n-----\n0.4\n1.75\n0.9\n12.5\n",
        "time\n0.4 h\n1.75 h\n0.9 h\n12.5 h\n",
        "sep=;\nid;time\na;0.4\nb;1.75\nc;0.9\nd;12.5\n",
        "Zeit\n0,4\n1,75\n0,9\n12,5\n",
        "Time, h\n0,4\n1,75\n0,9\n12,5\n",
        "0,4\n1,75\n0,9\n12,5\n",
        "Zeit;\n0,4;\n1,75;\n0,9;\n12,5;\n",
        'id,time\n1,"0,4"\n2,"1,75"\n3,"0,9"\n4,"12,5"\n',
        "Nr\tWert\n1\t0,4\n2\t1,75\n3\t0,9\n4\t12,5\n",
        ",wear\n0,0.4\n7,1.75\n2,0.9\n3,12.5\n",
        ",0\n0,0.4\n1,1.75\n2,0.9\n3,12.5\n",
        "Unnamed: 0,wear\n0,0.4\n1,1.75\n2,0.9\n3,12.5\n",
        '"x"\n"1" 0.4\n"2" 1.75\n"3" 0.9\n"4" 12.5\n',
        "1,0.4\n2,1.75\n3,0.9\n4,12.5\n",
        "1 0.4\n2 1.75\n3 0.9\n4 12.5\n",
        "A,0.4\nB,1.75\nC,0.9\nD,12.5\n",
        "#,time\n1,0.4\n2,1.75\n3,0.9\n4,12.5\n",
        "n,time\n1,0.4\n2,1.75\n3,0.9\n4,12.5\n",
        "Failure number,Failure time\n1,0.4\n2,1.75\n3,0.9\n4,12.5\n",
        "unit,time\n#1,0.4\n#2,1.75\n#3,0.9\n#4,12.5\n",
        "year,inches\n1901,0.4\n1902,1.75\n1903,0.9\n1904,12.5\n",
        "time,temperature,sex\n0.4,85,F\n1.75,85,M\n0.9,90,F\n12.5,90,F\n",
        'time,notes\n0.4,"a, b\nc"\n1.75,x; y\n0.9\n12.5,5" pipe\n',
        "| unit | time |\n|---|---:|\n| a | 0.4 |\n| b | 1.75 |\n| c | 0.9 |\n| d | 12.5 |\n",
        "0.4, 1.75,\n0.9, 12.5.\n",
        "0.4, 1.75, 0.9,\n12.5\n",
        "0.4,1.75,0.9,12.5",
        "0.4 1.75 0.9\n12.5\n",
        "0.4\t1.75\t0.9\t12.5\n",
        "0,4; 1,75; 0,9; 12,5",
        "0,4 1,75 0,9 12,5",
        "0,4, 1,75, 0,9, 12,5",
        "time\n0.4, 1.75, 0.9, 12.5\n",
        "The failure times are:\n0.4, 1.75, 0.9 and 12.5.",
        "n = 4\n0.4, 1.75, 0.9, 12.5",
        "Failure times, 4 units\n0.4, 1.75, 0.9,\n12.5",
        "[1] 0.4 1.75 0.9\n[4] 12.5\n",
        "Data: 0.4, 1.75, 0.9, 12.5",
        "time,0.4,1.75,0.9,12.5",
        "x <- c(0.4, 1.75,\n  0.9, 12.5)\n",
        "[\n 0.4,\n 1.75,\n 0.9,\n 12.5\n]\n",
        "[0.4, 1.75, 0.9, 12.5]",
        "0.4 & 1.75 & 0.9 \\\\\n12.5\n\\\\\n",
    ],
)
def test_plain_sample(read, text):
    data = read(text)
    assert data.times.tolist() == TIMES
    assert data.censored is None and data.counts is None and data.removed is None


@pytest.mark.parametrize(
    "text",
    [
        "hours,status\n14,Failed\n33,SUSPENDED\n52, f \n80,c.\n",
        "hours,whatever\n14,F\n33,S\n52,F\n80,S\n",
        "State,Time to F or S\nF,14\nS,33\nF,52\nS,80\n",
        "14,F\n33,S\n52,F\n80,S\n",
        "14 F\n33 S\n52 F\n80 S\n",
        "Bearing test\n14,F\n33,S\n52,F\n80,S\n",
        "Time (h)  Status\n14  F\n33  S\n52  F\n80  S\n",
        "Failure time  Status\n14  F\n33  S\n52  F\n80  S\n",
        "time\n14\n33+\n52\n80 +\n",
        "14, 33+, 52, 80+",
        "time,mark\n14,\n33,+\n52,\n80,+\n",
        "time,Censored\n14,0\n33,1\n52,0.0\n80,1.0\n",
        "time,is_censored\n14,no\n33,yes\n52,No\n80,Yes\n",
        "time,censored\n14,F\n33,T\n52,F\n80,T\n",
        "time,event\n14,T\n33,F\n52,T\n80,F\n",
        "time;failed\n14;TRUE\n33;FALSE\n52;TRUE\n80;FALSE\n",
        "time,event,censored\n14,1,0\n33,0,1\n52,1,0\n80,0,1\n",
        "time,event,smoker\n14,1,0\n33,0,0\n52,1,1\n80,0,1\n",
        "# time censored\n1.4e+01 0.0e+00\n3.3e+01 1.000e+00\n52 0\n80 1\n",
        '"time" "event"\n"3" 14 1\n"5" 33 0\n"6" 52 1\n"9" 80 0\n',
        "Results,\ntime,censored\n14,0\n33,1\n52,0\n80,1\n",
        "time,censored\nh,-\n14,0\n33,1\n52,0\n80,1\n",
    ],
)
def test_censored_sample(read, text):
    data = read(text)
    assert (data.times.tolist(), data.censored.tolist()) == (HOURS, CENSORED)
    assert any("censor" in note.lower() for note in data.notes)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time,status\n14,1\n33,0\n52,1\n80,0\n", {"event": "status"}),
        ("time,status\n14,0\n33,1\n52,0\n80,1\n", {"censored": " STATUS"}),
        ("time,status\n14,F\n33,S\n52,F\n80,S\n", {"event": "status"}),
        ("14,1\n33,0\n52,1\n80,0\n", {"event": "2"}),
        ("a,Life B,censored\n1.5,14,0\n2,33,1\n3,52,0\n4,80,1\n", {"time": "lifeb"}),
    ],
)
def test_column_options(read, text, columns):
    data = read(text, **columns)
    assert (data.times.tolist(), data.censored.tolist()) == (HOURS, CENSORED)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ('time\n"1,234.5"\n"2,000"\n7\n', [1234.5, 2000, 7]),
        ("time\n1,234.5\n980\n2,000\n", [1234.5, 980, 2000]),
        ("id;time\na;1.234,5\nb;2.000\n", [1234.5, 2000]),
        ("id;time\na;1\u202f234,5\nb;2\xa0000\n", [1234.5, 2000]),
        ("id;time\na;1,234\nb;2,345\n", [1.234, 2.345]),
        ("id;time\na;1,234\nb;7\n", [1.234, 7]),
        ("time\n1.234\n300\n", [1.234, 300]),
        ("time\n1,234\n0,5\n", [1.234, 0.5]),
        ("1.5 2.5 3.5\n4.5 5.5 6.5\n", [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]),
        ("1\n2\n3\n6\n", [1, 2, 3, 6]),
        ("105 220 340", [105, 220, 340]),
        ("105,220,340", [105, 220, 340]),
        ("7", [7]),
    ],
)
def test_numbers(read, text, times):
    assert read(text).times.tolist() == times


@pytest.mark.parametrize("name", ["count", "Qty", "n", "Frequency", "Number of units", "failures", "No. of failures"])
def test_counts_drop_empty_rows_and_keep_their_lines(read, name):
    data = read(f"time,{name}\n14,2\n33,0\n\n52,5\n")
    assert (data.times.tolist(), data.counts.tolist(), data.counts.dtype) == ([14, 52], [2, 5], np.int64)
    assert (data.where(1), data.source, data.column) == ("line 5", "data.csv", "time")
    assert any("count of 0" in note for note in data.notes)


def test_removals(read):
    data = read("time,removed\n14,0\n33,1\n52,0\n")
    assert data.removed.tolist() == [0, 1, 0] and data.censored is None


def test_none_dismisses_a_column(read):
    data = read("time,status,weight\n14,0,70\n33,1,82\n", censored="none", count="none")
    assert data.censored is None and data.counts is None
    assert "Ignored: 'status', 'weight'" in data.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time\n", "no data"),
        ("# note\n\ntime\n4\n0\n", "line 5.*zero"),
        ("time\n4\n−2\n", "line 3.*negative"),
        ("time\n4\n1e999\n", "line 3.*not finite"),
        ("time\n4\n1_000\n", "line 3.*not a number"),
        ("time\n4\n10²\n", "line 3.*not a number"),
        ("time\n4\n#N/A\n5\n", "line 3.*missing"),
        ('time\n""\n4\n5\n', "line 2.*missing"),
        ("time\nabc\n4\n5\n", "line 2.*not a number"),
        ("time\n-\n4\n5\n", "line 2.*missing"),
        ("wear\nabc\n4\n5\n", "line 2"),
        ("NA\n4\n5\n", "line 1"),
        ("O.25\n4\n5\n", "line 1"),
        ("~0.1\n4\n5\n", "line 1"),
        (",F\n4,F\n5,S\n", "line 1"),
        ("time,status\n,failed\n4,failed\n5,S\n", "line 2"),
        ("time,status\nabc,censored\n4,F\n5,S\n", "line 2"),
        ("unit,time\nA,4\nB,\nC,5\n", "line 3.*missing"),
        ("unit,time\n1,abc\n2,def\n", "line 2"),
        ("time\n4\n5\ntime\n6\n", "line 4"),
        ("time\n4 h\n5 min\n", "line 3.*unit"),
        ("4, 5*, 6", "line 1.*12\\+"),
        ("4, 5, 6,\n7, lost, 9.", "line 2"),
        ("4,5,,6,7", "line 1.*missing"),
        ("4, 15,18, 20", "ambiguous"),
        ("time\n1,234\n2,345\n", "line 2.*ambiguous"),
        ('time\n950\n"1,234"\n', "line 3.*ambiguous"),
        ("id;time\na;950\nb;1.234\n", "line 3.*ambiguous"),
        ("time\n1 234\n5 345\n", "line 2"),
        ("time\n12\n13 140\n15\n", "line 3.*ambiguous"),
        ("time\nx\n4\n", "line 2"),
        ("12 abc\n4\n5\n", "line 1"),
        ("unit,wear\nA,5\nB,x\nC,7\n", "line 3"),
        ("wear,load\nabc,x\n5,a\n", "line 2"),
        ("12.5,2\n30.5,11\n44.5\n", "--column"),
        ("time,state\n4,F\n5,X\n", "line 3"),
        ("time,note\n4,failed\n5,\n", "line 3"),
        ("time,failure mode\n4,crack\n5,none\n", "did not fail"),
        ("time,number of bearings\n4,3\n5,2\n", "--count-column"),
        ("time,unit\n4,h\n5,min\n", "mixes units"),
        ("time\n1.234\n2.345\n3,45\n", "ambiguous"),
        ("time\n0.5\n0,75\n", "line 3.*decimal mark"),
        ("12,5\n30,2\n", "line 1.*ambiguous"),
        ("time\n12,1\n30,0\n", "ambiguous"),
        ("time,status\n12,5,F\n30,5,S\n", "line 2.*3 cells"),
        ("time,status\n4,1\n5,0\n", "--event-column status.*--censored-column status"),
        ("time,status\n4,1\n5,2\n", "--event-column"),
        ("time,cens\n4,1\n5,0\n", "--event-column"),
        ("time,z\n4,1\n5,0\n", "--event-column z"),
        ("time,censored (0=yes)\n4,1\n5,0\n", "--event-column 2"),
        ("4.5 1\n5.5 0\n7 1\n", "--event-column 2"),
        ("time,event\n4,1\n5,2\n", "line 3"),
        ("time,censored\n4,1\n5,\n", "line 3.*no value"),
        ("time,status\n4,F\n5,maybe\n", "line 3"),
        ("time,remark\n4,cracked\n5,still running\n", "line 2"),
        ("time,event\n4+,1\n5,0\n", "line 2.*\\+"),
        ("time,event,censored\n4,1,0\n5,0,0\n", "line 3.*disagree"),
        ("time,failed,censored\n4,3,0\n5,2,4\n", "time,status,count"),
        ("time,failures\n4,1\n5,0\n", "--count-column.*--event-column"),
        ("time,weight\n4,3\n5,2\n", "--count-column weight"),
        ("time,R\n4,3\n5,0\n", "--removed-column R"),
        ("time,count\n4,1.5\n", "line 2.*whole"),
        ("time,count\n4,-1\n", "line 2.*whole"),
        ("time,count\n4,0\n", "no units"),
        ("time,count\n4,900000000\n5,900000000\n", "limit"),
        ("before,after\n4.5,5\n6,7.5\n", "--column before"),
        ("hours,cycles\n4,50\n6,70\n", "--column"),
        ("4.5,5.5\n3.5,7.5\n1.5,2.5\n", "--column"),
        ("unit,time\nA,4\nB,5\nTotal,9\n", "line 4.*summary"),
        ("unit,time\n1,4\n2,5\nMean:,4.5\n", "line 4.*summary"),
        ("time\n4.5\n5\n6\n15.5\n", "line 5.*sum"),
        ('time,note\n4,"open\n5,x\n', "line 2.*quote"),
        ('time,note\n4,"\n5,"\n6,x\n', "line 2.*quote"),
        (bytes(range(256)) * 4, "binary"),
        (b"%PDF-1.7\n", "PDF"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_misspelt_column_gets_a_suggestion(read):
    with pytest.raises(InputError, match="Did you mean 'Hours'"):
        read("Hours,load\n4,5\n", time="huors")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Durée") for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Время работы до отказа"),
    ],
)
def test_encodings(read, encoding, name):
    data = read(f"{name}\r\n4\r\n5\r\n".encode(encoding))
    assert (data.column, data.times.tolist()) == (name, [4, 5])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("time\n4\n5\n".encode("utf-16"))))
    data = read_data("-")
    assert (data.source, data.times.tolist()) == ("standard input", [4, 5])


def test_read_text(tmp_path):
    path = tmp_path / "study.toml"
    path.write_bytes(b"\xef\xbb\xbfseed = 1\r\n")
    assert read_text(path, 100) == "seed = 1\n"
    for bad, limit, message in [(path, 5, "limit"), (tmp_path, 100, "folder"), (tmp_path / "no", 100, "no file")]:
        with pytest.raises(InputError, match=message):
            read_text(bad, limit)


@pytest.mark.parametrize("text", ["1\n" * 11, "1, " * 11, "1\n" * 50])
def test_too_many_rows(read, monkeypatch, text):
    monkeypatch.setattr(limits, "ROWS", 10)
    with pytest.raises(InputError, match="limit"):
        read(text)


def test_import_is_light():
    heavy = "{'jax', 'pandas', 'polars', 'charset_normalizer', 'python_calamine'}"
    code = f"import sys, jaxpower.io.reader; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
