"""Field data as engineers and their tools lay it out. A table is written with | between its lines."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data
from jaxpower.sampling.observations import Observations

INF = np.inf
# Rows of lower, upper, count.
SURVIVORS = [[14, 14, 1], [33, INF, 1], [52, 52, 1], [80, INF, 1]]
FAILURES = [[14, 14, 1], [33, 33, 1], [52, 52, 1], [80, 80, 1]]
INSPECTED = [[0, 10, 2], [10, 20, 5], [25, 25, 1], [40, INF, 4]]
LEFT = [[0, 14, 1], [33, 33, 1], [52, INF, 1]]


def lives(data):
    found = Observations.of(data).lives()
    return np.c_[found.lower, found.upper, found.counts].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("level|<14|33|>52", LEFT),
        ("≤ 14|33|52+", LEFT),
        ("<14, 33, >=52", LEFT),
        ("level,censored|<14,1|33,0|52,1", LEFT),
        ("hours,Censoring Indicator|14,Left-censored|33,Failed|52,Right Censored", LEFT),
        ("hours,kind|14,left|33,exact|52,right", LEFT),
        ("hours,censoring|14,L|33,E|52,R", LEFT),
        ("qualifier,result|<,14|,33|>,52", LEFT),
        ("time,left censored,event|14,1,0|33,0,1|52,0,0", LEFT),
        ("hours,result|14,Fail|33,Pass|52,FAIL|80,pass", SURVIVORS),
        ("hours,status|14,Failed|33,In service|52,Failed|80,Still running", SURVIVORS),
        ("km,mode|14,seal|33,Censored|52,bearing|80,Censored", SURVIVORS),
        ("km,Failure Mode|14,1|33,Suspended|52,2|80,Suspended", SURVIVORS),
        ("km,mode,event|14,seal,1|33,,0|52,bearing,1|80,none,0", SURVIVORS),
        ("km,failure,event|14,seal,1|33,,0|52,bearing,1|80,,0", SURVIVORS),
        ("km,mode,status|14,seal,Failed|33,Censored,Censored|52,wear,Failed|80,Censored,Censored", SURVIVORS),
        ("hours,status,notes|14,F,removed|33,S,|52,F,broken|80,S,still running", SURVIVORS),
        ("hours,status,side|14,F,left|33,S,right|52,F,right|80,S,left", SURVIVORS),
        ("hours,event,QC|14,1,pass|33,0,pass|52,1,fail|80,0,pass", SURVIVORS),
        ("State F or S,State End Time,Subset ID|F,14,1|S,33,1|F,52,2|S,80,", SURVIVORS),
        ("serial no,site,lot,hours|1007,1,2,14|1012,2,1,33|1013,1,1,52|1040,2,2,80", FAILURES),
        ("Serial Number,shift,line,hours|7,1,0,14|3,2,1,33|9,1,1,52|12,2,0,80", FAILURES),
        ("hours,notes|14,seal cracked|33,|52,ok after repair|80,removed for analysis", FAILURES),
        ("hours,humidity,operator,comment|14,55,Al,ok|33,60,Bo,worn out|52,61,Al,|80,62,Al,", FAILURES),
        ("pump number,tested,revision,hours|17,2021,1,14|4,2021,2,33|9,2022,2,52|12,2022,1,80", FAILURES),
        ("hours,mode|14,seal|33,bearing|52,seal|80,shaft", FAILURES),
        ("hours,state,wheel|14,TX,left|33,OK,right|52,TX,left|80,SC,left", FAILURES),
        ("hours,volts,dose,start temp,weight (kg)|14,5,0,2,70|33,12,10,3,81|52,5,20,4,64|80,12,30,5,77", FAILURES),
        ("hours,Frequency (Hz),test condition|14,50,dry|33,60,wet|52,50,dry|80,60,wet", FAILURES),
        ("install date,model year,days|2021-01-04,2019,14|2021-01-09,2020,33|,2019,52|2021-02-01,2020,80", FAILURES),
        ("unit,age,temperature,entry|1,14,60,0|2,33,61,0|3,52,59,0|4,80,62,0", FAILURES),
        ("cycles,inspector,inspection date|14,A,1/2/21|33,B,1/3/21|52,A,1/4/21|80,B,1/5/21", FAILURES),
    ],
)
def test_read_with_no_option(read, text, expected):
    assert lives(read(text)) == expected


ENDS = "--lower-column {} --upper-column {}".format


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Start,End,Freq|*,10,2|10,20,5|25,25,1|40,*,4", ENDS("Start", "End"), INSPECTED),
        ("Time Left,Time Right,Count|,10,2|10,20,5|25,25,1|40,,4", ENDS('"Time Left"', '"Time Right"'), INSPECTED),
        ("time1,time2,count|NA,10,2|10,20,5|25,25,1|40,Inf,4", ENDS("time1", "time2"), INSPECTED),
        ("lower upper freq|. 10 2|10 20 5|25 25 1|40 . 4", ENDS("lower", "upper"), INSPECTED),
        ("L,R,qty,z|0,10,2,1|10,20,5,0|25,25,1,0|40,-1,4,1", ENDS("L", "R"), INSPECTED),
        ("from,to,count,cens|0,10,2,2|10,20,5,3|25,25,1,1|40,,4,0", ENDS("from", "to"), INSPECTED),
        ("von;bis;Anzahl|0;10,0;2|10,0;20,0;5|25,0;25,0;1|40,0;;4", ENDS("von", "bis"), INSPECTED),
        (
            "HoursL,HoursU,Status,Count|0,10,Left,2|10,20,Interval,5|25,25,Failed,1|40,40,Right,4",
            ENDS("HoursL", "HoursU"),
            INSPECTED,
        ),
        (
            "Number in State,Last Inspected,State F or S,State End Time|2,0,F,10|5,10,F,20|1,25,F,25|4,40,S,90",
            ENDS('"Last Inspected"', '"State End Time"'),
            INSPECTED,
        ),
        ("zuvor,hours|0,10|10,20|20,40", ENDS("zuvor", "hours"), [[0, 10, 1], [10, 20, 1], [20, 40, 1]]),
        ("last ok,hours|0,10|15,20", ENDS('"last ok"', "hours"), [[0, 10, 1], [15, 20, 1]]),
        (
            "inspection time,failed|14,1|33,0",
            "--left-censored-column failed --event-column failed",
            [[0, 14, 1], [33, INF, 1]],
        ),
        ("conc,nondetect,event|14,TRUE,0|33,FALSE,1|52,FALSE,0", "--left-censored-column nondetect", LEFT),
        ("week,event,age|14,1,27|33,0,19|52,1,40|80,0,22", "--column week", SURVIVORS),
        ("followup,event,age|14,1,27|33,0,19|52,1,40|80,0,22", "--column followup", SURVIVORS),
        ("remiss,event,age|14,1,27|33,0,19|52,1,40|80,0,22", "--column remiss", SURVIVORS),
        ("odometer,event,months|14,1,27|33,0,19|52,1,40|80,0,22", "--column odometer", SURVIVORS),
        ("time,status|14,2|33,1|52,2|80,1", "--failed-when status=2", SURVIVORS),
        ("time,event|14,2|33,1|52,2|80,1", "--failed-when event=2", SURVIVORS),
        ("time,dead|14,2|33,1|52,2|80,1", "--failed-when dead=2", SURVIVORS),
        ("time,zz|14,2|33,1|52,2|80,1", "--failed-when zz=2", SURVIVORS),
        ("time,Censor|14,0|33,1|52,0|80,1", "--censored-column Censor", SURVIVORS),
        ("time,cause|14,3|33,0|52,7|80,0", "--censored-when cause=0", SURVIVORS),
        ("time,event|14,3|33,0|52,7|80,0", "--censored-when event=0", SURVIVORS),
        ("time,condition|14,worn|33,good|52,worn|80,good", "--censored-when condition=good", SURVIVORS),
        ("time,part condition|14,A|33,B|52,A|80,B", '--failed-when "part condition=A"', SURVIVORS),
        ("time,finding|14,leak|33,OK|52,crack|80,OK", "--censored-when finding=OK", SURVIVORS),
        ("time,mode|14,seal|33,|52,wear|80,none", "--censored-when mode= --censored-when mode=none", SURVIVORS),
        ("time,mode|14,seal|33,-|52,wear|80,-", "--censored-when mode=-", SURVIVORS),
        ("time,mode|14,seal|33,EOT|52,wear|80,EOT", "--censored-when mode=EOT", SURVIVORS),
        (
            "time,mode|14,a|33,Censored|52,b|80,none",
            "--censored-when mode=none --censored-when mode=Censored",
            SURVIVORS,
        ),
        ("days,returned|14,2021-06-03|33,|52,2021-07-01|80,N/A", "--censored-when returned=", SURVIVORS),
        ("days,removal date|14,3/6/21|33,|52,1/7/21|80,", '--censored-when "removal date="', SURVIVORS),
        ("days,claim no|14,88231|33,|52,88907|80,", '--censored-when "claim no="', SURVIVORS),
        ("days,back|14,2021-06-03|33,|52,2021-07-01|80,", "--censored-when back=", SURVIVORS),
        ("days,kaputt|14,x|33,|52,x|80,", "--censored-when kaputt=", SURVIVORS),
        (
            "days,notes|14,a|33,did not fail yet|52,b|80,did not fail yet",
            '--censored-when "notes=did not fail yet"',
            SURVIVORS,
        ),
        ("hours,samples|14,3|33,1", "--count-column samples", [[14, 14, 3], [33, 33, 1]]),
        ("hours,cracked|14,3|33,7", "--count-column cracked", [[14, 14, 3], [33, 33, 7]]),
        ("hours,aantal|14,3|33,1|52,3", "--count-column aantal", [[14, 14, 3], [33, 33, 1], [52, 52, 3]]),
        ("hours,pumps|14,3|33,1", "--count-column pumps", [[14, 14, 3], [33, 33, 1]]),
        ("hours,n_pumps|14,3|33,1", "--count-column n_pumps", [[14, 14, 3], [33, 33, 1]]),
        ("hours,failed|14,3|33,1", "--count-column failed", [[14, 14, 3], [33, 33, 1]]),
        ("hours,repair count|14,3|33,1|52,4|80,4", "--count-column none", FAILURES),
    ],
)
def test_a_refusal_prints_the_options_that_settle_it(read, text, options, expected):
    with pytest.raises(InputError, match=re.escape(options)):
        read(text)
    assert lives(read(text, options)) == expected


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("entry,time,event", "--entry-column entry --column time"),
        ("start,stop,event", "--entry-column start --column stop"),
        ("age at entry,age at exit,dead", '--entry-column "age at entry" --column "age at exit"'),
        ("truntime,time,failed", "--entry-column truntime --column time"),
        ("hours when logging began,hours,event", '--entry-column "hours when logging began" --column hours'),
        ("_t0,_t,event", "--entry-column _t0 --column _t"),
        ("W,T,event", "--entry-column W --column T"),
        ("hours at install,hours,event", '--entry-column "hours at install" --column hours'),
    ],
)
def test_late_entry(read, header, options):
    text = header + "|0,14,1|5,33,0|12,52,1|41,80,0"
    with pytest.raises(InputError, match=re.escape(options)):
        read(text)
    data = read(text, options)
    assert (lives(data), data.entry.tolist()) == (SURVIVORS, [0, 5, 12, 41])


@pytest.mark.parametrize("name", ["cutoff", "truntime", "TruncationTime", "tr", "cut-off", "max observable"])
def test_cutoff(read, name):
    text = f"hours,{name}|14,90|33,90|52,|80,100"
    with pytest.raises(InputError, match="--cutoff-column"):
        read(text)
    data = read(text, "--cutoff-column 2")
    assert (lives(data), data.cutoff.tolist()) == (FAILURES, [90, 90, INF, 100])
    assert read(text, "--cutoff-column none --column hours").cutoff is None


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("hours,inspected,failures|10,40,1|20,35,4", "", "'inspected'.*lower,upper,count"),
        ("hours,inspected,failures|10,40,1|20,35,4", "--column hours --count-column failures", "lower,upper,count"),
        ("time,n.risk,n.event|10,40,1|20,35,1", "", "'n.risk'"),
        ("year,at risk,deaths,withdrawn|1,40,3,2|2,35,4,0", "", "'at risk'"),
        ("hours,n,cracked|10,40,1|20,35,4", "", "table of counts"),
        ("hours,qty,failed|10,40,1|20,35,4", "", "table of counts"),
        ("month,shipped,returns|1,400,3|2,350,4", "", "table of counts"),
        ("hours,failures,survivors|10,3,12|20,4,7", "--column hours", "'survivors'"),
        ("Failure times,Suspension times|150,300|220,", "", "'Suspension times'"),
        ("hours,Number Failed,Number Censored|14,2,0|33,1,1", "", "time,status,count"),
        ("hours,failed,censored|14,3,0|33,1,1", "", "time,status,count"),
        ("hours,failures,censored|14,3,0|33,2,1", "", "time,status,count"),
        ("time,event,entry|14,1,0|33,0,1", "", "--entry-column entry"),
        ("hours,truntime|14,3|33,90|52,90|80,7", "", "--entry-column truntime.*--cutoff-column truntime"),
        ("start,duration|500,14|900,33", "", "--entry-column start"),
        ("from,to,found|0,10,3|10,20,8", ENDS("from", "to"), "--count-column found"),
        ("id,temp,tool wear|a,85,1.5|b,90,2.5", "", '--column "tool wear"'),
        ("stress,cycle number|85,1500|90,2500", "", '--column "cycle number"'),
        ("Failed,Suspended|150,300|220,", "", "'Suspended'"),
        ("Failures,Survivors|150,300|220,", "", "'Survivors'"),
        ("interval,failed|0-10,3|10-20,5", "", "--lower-column"),
        ("hours,count|0-10,3|10-20,5", "", "line 2.*--lower-column"),
        ("installed,seen,load|2021-01-04,2021-06-03,55|2021-01-04,2021-08-03,61", "", "between the dates"),
        ("hours,status|10,interval|20,right", "", "line 2.*--lower-column"),
        ("km,mode|14,seal|33,Censored|52,Censord", "", "line 4"),
        ("km,status|14,removed|33,in service", "", "--failed-when"),
        ("a,b|0,5|9,7", ENDS("a", "b"), "line 3.*above"),
        ("a,b|0,5|NA,", ENDS("a", "b"), "line 3.*both ends"),
        ("a,b|0,5|-2,4", ENDS("a", "b"), "line 3"),
        ("a,b|0,5|2,#DIV/0!", ENDS("a", "b"), "line 3"),
        ("a,b,status|0,5,F|7,,F", ENDS("a", "b"), "line 3.*open"),
        ("a,b,status|0,5,F|0,9,S", ENDS("a", "b"), "line 3.*lower end"),
        ("a,b,event|1,5,0|6,6,1|7,,0", ENDS("a", "b"), "--censored-column none"),
        ("a,b,status|1,5,1|6,6,2|7,,1", ENDS("a", "b"), "--failed-when"),
        ("a,b,c|1,5,3.5", ENDS("a", "b") + " --column c", "Leave out --column"),
        ("entry,time|2,5|7,7", "--entry-column entry", "line 3.*entry"),
        ("time,cutoff|2,5|7,6", "--cutoff-column cutoff", "line 3.*cutoff"),
        ("time,cutoff|2,5|4+,6", "--cutoff-column cutoff", "line 3.*--cutoff-column none"),
        ("time,mode|2,seal|4,none", "--failed-when mode=sael", "'seal', 'none'"),
        ("time,mode|2,seal|4,none", "--failed-when mode", "COLUMN=VALUE"),
        ("time,mode,status|2,seal,F|4,wear,F|5,,S", "--censored-when mode=wear", "line 4.*says censored"),
        ("time,mode|2,a|4,b|5,c", "--failed-when mode=a --censored-when mode=b", "line 4"),
        ("time,a,b|2,x,p|4,y,q", "--where a=x --where b=q", "No row meets"),
        ("time,site|2,x|abc,y", "--where site=y", "line 3"),
        ("time|2", "--sheet A", "no workbook"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, options)


def test_where_joins_a_column_by_or_and_columns_by_and(read):
    text = "volts,site,time|30.0,A,14|34,a,33|38,A,bad|30,B,80"
    data = read(text, "--where volts=30 --where volts=34 --where site=A")
    assert (data.times.tolist(), data.where(1)) == ([14, 33], "line 3")
    assert lives(read("time,status|14,F|33,S", "--where status=S")) == [[33, INF, 1]]


def test_where_leaves_a_column_its_meaning(read):
    assert lives(read("time,event|14,1|33,0", "--where event=0")) == [[33, INF, 1]]
    assert lives(read("time,load|14,5.5|33,7.5", "--where time=33")) == [[33, 33, 1]]


def test_the_side_of_truncation_is_no_status(read):
    assert lives(read("hours,truntime,truntype|14,90,Right", "--cutoff-column truntime")) == [[14, 14, 1]]
    assert lives(read("hours,status,truntime,trun type|14,F,9,Left", "--entry-column truntime")) == [[14, 14, 1]]


def test_a_test_in_which_nothing_failed(read):
    assert lives(read("time,status|14,S|14,S", "--failed-when status=F")) == [[14, INF, 2]]


def test_a_left_censored_life_ended_after_its_entry(read):
    assert lives(read("time,entry|<14,3", "--entry-column entry")) == [[3, 14, 1]]


def test_withdrawals_at_inspections(read):
    data = read("a,b,failures,withdrawn|0,10,2,1|10,20,0,3|20,30,4,0", ENDS("a", "b"))
    assert lives(data) == [[0, 10, 2], [10, INF, 1], [20, 30, 4], [20, INF, 3]]


def test_a_status_far_down_a_long_sheet_is_seen(read):
    rows = [f"{i + 1},2021-01-01 {i}" for i in range(10_050)]
    with pytest.raises(InputError, match='--censored-when "failed on="'):
        read("|".join(["days,failed on", *rows, "400,"]))


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_frames(make):
    frame = make({"a": [None, 10.0, 25.0, 40.0], "b": [10.0, 20.0, 25.0, None], "count": [2, 5, 1, 4]})
    assert lives(read_data(frame, Columns(lower="a", upper="b"))) == INSPECTED
    frame = make({"t": [14, 33, 52, 80, 9], "mode": ["a", None, "b", None, "a"], "v": [3.0, 3.0, 3.0, 3.0, 4.0]})
    assert lives(read_data(frame, Columns(censored_when={"mode": None}, where="v=3"))) == SURVIVORS
    assert lives(read_data(frame, Columns(failed_when={"mode": ["a", "b"]}, where={"v": 3}))) == SURVIVORS


def test_arrays():
    lower, upper, counts = np.array(INSPECTED).T
    assert lives(read_data(None, lower=lower, upper=upper, counts=counts)) == INSPECTED
    assert lives(read_data(upper, lower=lower, counts=counts)) == INSPECTED
    assert lives(read_data(lower, upper=upper.tolist(), counts=counts)) == INSPECTED
    assert lives(read_data([14, 33, 52], left_censored=[True, False, False], censored=[0, 0, 1])) == LEFT
