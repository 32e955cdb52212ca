"""Sheets that invite a wrong reading, and the advice that they get. A table is written with | between its lines."""

import re

import numpy as np
import openpyxl
import pytest
from scipy import optimize, stats

from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, LifeData, read_data
from jaxpower.io.reader.rank_test import RankTest
from jaxpower.sampling.observing import observe

_OPTION = r"""--[a-z-]+ (?:"[^"]*"|[^\s,;]*[^\s,;.])"""


def units(data):
    """The ages of the failures, and those of the survivors."""
    found = observe(data)
    return [np.repeat(found.times, counts).tolist() for counts in (found.failures, found.censored)]


def choices(message):
    """Each run of options in a message, as a user would copy it."""
    runs = re.findall(rf"{_OPTION}(?: {_OPTION})*", str(message))
    return [run for run in runs if not re.search(r"^\S+ (?:for|if|and|with|takes|makes|to|or)\b|\(", run)]


def beside(header, labels):
    return "|".join(f"{time},{label}" for time, label in zip(["hours", 14, 33, 52, 80], [header, *labels], strict=True))


HALF = [[14, 52], [33, 80]]


@pytest.mark.parametrize(
    ("text", "options", "advice", "expected"),
    [
        (beside("failed", [1, -1, 1, -1]), "", "--failed-when failed=1", HALF),
        (beside("censored", [-1, 1, -1, 1]), "", "--failed-when censored=-1", HALF),
        (beside("zz", [1, -1, 1, -1]), "", "--failed-when zz=1", HALF),
        (beside("failed", [1, 9, 1, 0]), "", "--failed-when failed=1", HALF),
        (beside("Event", ["Leak", "Suspended", "Crack", "PM"]), "", "--censored-when Event=PM", HALF),
        (beside("Cause", ["Leak", "Overhaul", "Crack", "Sold"]), "", "--censored-when Cause=Sold", HALF),
        (beside("mode", ["Leak", "Scrapped", "Crack", ""]), "--mode-column mode", "mode=Scrapped", HALF),
        (beside("Work Order Type", ["CM", "PM", "CM", "PM"]), "", '--censored-when "Work Order Type=PM"', HALF),
        (beside("order", ["Corrective maintenance", "Preventive"] * 2), "", "--censored-when order=Preventive", HALF),
        (beside("mode,status", ["a,F", "a,S", "a,F", "b,F"]), "--failed-when mode=a", "status=S", HALF),
        (beside("mode,failed", ["a,1", "a,0", "a,1", "b,1"]), "--failed-when mode=a", "failed=0", HALF),
        (beside("mode,status", ["a,F", ",S", "a,F", "b,F"]), "--censored-when mode=b", "status=S", HALF),
        ("t,Number Failed,Number of Censored Units|1,2,0|2,0,3", "--column t", "--removed-column", [[1, 1], [2] * 3]),
        ("hours,failed,Number Censored|1,1,0|2,0,3", "", "--removed-column", [[1], [2] * 3]),
        ("hours,failed,censored|1,2,0|2,1,1", "", "--removed-column", [[1, 1, 2], [2]]),
        ("hours,failed,removed|1,1,0|2,0,3", "", "--count-column failed", [[1], [2] * 3]),
        ("install year,failure year|1975,2009|1982,2015", "", "--start-column", [[33, 34], []]),
        ("built,broke,cost|1975,2009,8.5|1982,2015,3.5", "", "--start-column", [[33, 34], []]),
        ("in,out|20231230,20240102|20240418,20240501", "", "--start-column", [[3, 13], []]),
        ("Install,Removal|45000,45100|45020,45050", "", "--start-column", [[30, 100], []]),
        ("start time,end time|45000,45100|45020,45050", "", "--start-column", [[30, 100], []]),
        ("start km,end km|100,400|2500,2900", "", "--start-column", [[300, 400], []]),
        ("t0,km|100,400|2500,2900", "--column km", "--start-column", [[300, 400], []]),
        ("a,b|01/02/2024,03/05/2024", "--start-column a --end-column b", "--date-order dmy", [[92], []]),
        ("a,b|2024-01-01,2024-01-09|2024-01-04,", "--start-column a --end-column b", "--as-of 2024", [[8], [5]]),
        ("a,b,z|0,5,1|1,7,0|2,,0", "--start-column a --end-column b --as-of 9", "--event-column z", [[5], [6, 7]]),
        ("a,b,z|0,5,Leak|1,7,NFF|2,,", "--start-column a --end-column b --as-of 9", "z=NFF", [[5], [6, 7]]),
        ("a,b,why|0,5,Leak|1,7,Sold|2,,", "--start-column a --end-column b --as-of 9", "why=Sold", [[5], [6, 7]]),
    ],
)
def test_each_piece_of_advice_works(read, text, options, advice, expected):
    with pytest.raises(InputError) as refusal:
        read(text, options)
    offered = [choice for choice in choices(refusal.value) if choice not in options]
    assert units(read(text, f"{options} {next(choice for choice in offered if advice in choice)}")) == expected
    for choice in offered:
        try:
            read(text, f"{options} {choice}")
        except InputError as error:
            # Another doubt may follow, but never the same one, nor an objection to the options.
            assert not re.search("twice|just one|two roles|no column|No row", str(error)), choice
            assert str(error) != str(refusal.value), choice


def test_minus_one_may_be_left_censored(read):
    with pytest.raises(InputError, match=r"'-1'.*write left, right and failed"):
        read(beside("censored", [0, -1, 1, 0]))
    for option in ("--event-column", "--censored-column", "--left-censored-column"):
        with pytest.raises(InputError, match="'-1'"):
            read(beside("z", [0, -1, 1, 0]), f"{option} z")


def test_a_mode_beside_a_named_status(read):
    text = beside("mode,status", ["a,1", "a,0", "a,1", "b,1"])
    assert units(read(text, "--failed-when mode=a --event-column status")) == HALF
    assert any("differ in column 'status'" in note for note in read(text, "--failed-when mode=a").notes)


def test_the_labels_of_the_failures_are_kept(read):
    data = read(beside("Event", ["Leak", "Suspended", "PM", "PM"]), "--censored-when Event=Suspended")
    assert data.failure_labels == {"Event": ("PM", "Leak")}
    assert any("add --censored-when Event=PM" in note for note in data.notes)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Stunden,Auftrag|14,Reparatur|33,Wartung|52,Reparatur", "", [[14, 52], [33]]),
        (
            "a,b,causa|0,5,Fuga|1,7,Venta|2,6,Fuga|2,,",
            "--start-column a --end-column b --as-of 9",
            [[4, 5], [6, 7]],
        ),
    ],
)
def test_labels_in_any_language_are_listed_with_advice_that_works(read, text, options, expected):
    data = read(text, options)
    ((commonest, rarest),) = data.failure_labels.values()
    (note,) = [note for note in data.notes if f"Counted as failures: '{commonest}', '{rarest}'" in note]
    mended = read(text, f"{options} {choices(note)[0]}")
    assert units(mended) == expected
    assert not any("Counted as" in note for note in mended.notes)


@pytest.mark.parametrize("text", ["t,Ofen|1,alt|2,neu|3,alt|4+,neu", "t,Teil|1,aa|2,ab|3,ac", "t,site|1,aa|2,bb|3,aa"])
def test_labels_that_tell_nothing_of_failures_are_not_listed(read, text):
    assert read(text).failure_labels == {}


@pytest.mark.parametrize(
    "text",
    [
        beside("period", ["AM", "PM", "AM", "PM"]),
        beside("operator", ["PM", "JS", "AB", "PM"]),
        beside("mode", ["solder", "scraping", "seal", "unscheduled maintenance"]),
        beside("built,shipped", ["1975,2009", "1982,2015"] * 2),
        "id,hours,temp|-,h,°C|a,14,80|b,33,80|c,52,80|d,80,80",
        "serial,time,load|-,hours,kN|a,14,8|b,33,8|c,52,8|d,80,8",
        "ID,Life,Load|-,10^3 cycles,N/mm2|1,14,8|2,33,8|3,52,8|4,80,8",
        "Time,Temp|-,°C|14,8|33,8|52,8|80,8",
        "serial,hours,cost|,-,-|a,14,8|b,33,8|c,52,8|d,80,8",
        "hours,cost|(h),-|14,8|33,8|52,8|80,8",
        'note,"Time|(h)"|"seal||# leak",14|a,33|"b,|c",52|d,80',
    ],
)
def test_ordinary_sheets(read, text):
    assert units(read(text)) == [[14, 33, 52, 80], []]


def test_lives_that_look_like_years_or_serial_numbers(read):
    assert read("strength|1975|2009|2050").times.tolist() == [1975, 2009, 2050]
    assert read("load,cycles|25000,31000|26000,45000").times.tolist() == [31000, 45000]
    assert read("serial,part,wear|20240101,20240102,5.5|20240103,20240104,7.5").times.tolist() == [5.5, 7.5]
    with pytest.raises(InputError, match="--start-column"):
        read("failure year|2009|2015")
    assert any("--start-column" in note for note in read("year|2009|2015", "--column year").notes)


@pytest.mark.parametrize("row", ["-,censored,-", "lost,F,-", "about 5,F,-", "12x,-,-"])
def test_a_damaged_row_is_no_row_of_units(read, row):
    with pytest.raises(InputError, match="line 2"):
        read(f"hours,status,note|{row}|14,F,a|33,S,b")


def test_lines_keep_their_numbers_after_a_broken_cell(read):
    with pytest.raises(InputError, match="line 5"):
        read('note,time|"a||b",14|c,-3')


def test_removals_with_no_failure(read):
    assert units(read("months,failures,removed|1,2,1|2,0,3|3,0,0|4,1,0")) == [[1, 1, 4], [1, 2, 2, 2]]


def test_a_shorter_column(read):
    assert units(read("A,a,B,b|5,1,14,1|9,0,33,0|7,1,,", "--column 3 --event-column 4")) == [[14], [33]]
    for text in ("unit,B|a,5|b,", "temp,B|80,5|90,", "A,B|5,3|6,|7,4", "A,B,status|5,3,F|6,,S"):
        with pytest.raises(InputError, match=r"line 3.*missing"):
            read(text, "--column B")


def test_merged_cells_and_hidden_rows(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    sheet = book.create_sheet("R&D")
    for row in [["Pumps"], ["hours", "status"], [], [14], [33, "Suspended"], [52], [80], [90]]:
        sheet.append(row)
    for cells in ("A1:B1", "A2:A3", "B2:B3", "B5:B7"):
        sheet.merge_cells(cells)
    sheet.row_dimensions[6].hidden = True
    book.save(tmp_path / "data.xlsx")
    data = read_data(tmp_path / "data.xlsx")
    assert units(data) == [[14, 90], [33, 52, 80]]
    assert any(re.search("Hidden rows.*1 of them, from row 6", note) for note in data.notes)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        (beside("Serial No.", [7, 7, 8, 9]), True),
        (beside("pump id", "ABCA"), True),
        ("Pumpe,hours,status|A,1,S|B,1,S|A,2,S|B,3,S|A,4,F", True),
        (beside("serial", ["A", "", "", "B"]), False),
        (beside("lot id", "AABB"), False),
        (beside("part no", "AABB"), False),
        (beside("unit", "hhhh"), False),
    ],
)
def test_a_serial_number_that_repeats(read, text, warns):
    assert any("repeats" in note for note in read(text).notes) == warns


def warns_of_pooling(sheet, **options):
    return [note for note in read_data(sheet, Columns(time="hours", **options)).notes if "lives differ" in note]


def test_lives_that_differ_by_an_ignored_column():
    sheet = {"hours": [41, 45, 49, 52, 54, 165, 182, 196, 208, 221], "Lieferant": list("AAAAABBBBB")}
    sheet |= {"oven": list("1111122222"), "shift": list("ABABABABAB")}
    first, second = warns_of_pooling(sheet)
    assert "--group Lieferant" in first and "--group oven" in second
    assert warns_of_pooling(sheet, settings=("Lieferant",)) == []
    random = np.random.default_rng(1)
    volts = random.uniform(1, 3, 100)
    (note,) = warns_of_pooling({"hours": random.weibull(2, 100) / volts**2, "Volts (V)": volts})
    assert "--link PARAMETER=volts_v" in note and "--group" not in note


def test_the_rank_test_is_the_ratio_of_partial_likelihoods():
    random = np.random.default_rng(2)
    levels, counts = random.integers(0, 4, 40), random.integers(1, 4, 40)
    times = np.ceil(10 * random.exponential(1 + levels / 4))
    censored, entry = random.random(40) < 0.3, np.floor(times * random.random(40) / 2)

    def minus_log(effects):
        scores = np.append(0, effects)[levels]
        at_risk = (entry < times[:, None]) & (times >= times[:, None])
        return -(counts * ~censored) @ (scores - np.log(at_risk @ (counts * np.exp(scores))))

    statistic = 2 * (minus_log(np.zeros(3)) - optimize.minimize(minus_log, np.zeros(3)).fun)
    found = RankTest(LifeData(times, censored, counts, entry=entry)).p_value(levels)
    assert found == pytest.approx(stats.chi2.sf(statistic, 3), rel=0.01)


def test_unequal_censoring_is_no_difference():
    random, levels, alarms = np.random.default_rng(3), np.arange(40) % 4, 0
    for lives in random.weibull(2, (1000, 40)):
        limit = 0.3 * (1 + levels)
        alarms += RankTest(LifeData(np.minimum(lives, limit), lives > limit)).p_value(levels) < 0.01
    assert alarms < 25


@pytest.mark.parametrize(
    ("labels", "advice"),
    [([0, 1, 0, -1], "--censored-when censored=1 if"), (["FALSE", "TRUE", "FALSE", ""], "censored=TRUE if")],
)
def test_advice_keeps_the_sense_of_a_column_named_censored(read, labels, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        read(beside("censored", labels))
    assert units(read(beside("censored", labels), choices(refusal.value)[1])) == HALF


@pytest.mark.parametrize("label", ["Annual inspection", "Resold", "Trade-in", "Life limit", "Proactive swap", "OH"])
def test_more_words_for_maintenance(read, label):
    with pytest.raises(InputError, match=label):
        read(beside("mode", ["Leak", "Censored", "Crack", label]))


def test_a_kind_of_maintenance_in_codes(read):
    with pytest.raises(InputError, match="maintenance type=C"):
        read(beside("maintenance type", "CPCP"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (beside("mode,status", ["Leak,F", "PM,F", "Crack,F", ",S"]), ""),
        (beside("mode,failed", ["Leak,1", "Sold,1", "Crack,1", ",0"]), "--mode-column mode --event-column failed"),
        (beside("mode,status", ["a,Failed", "a,OK", "a,Failed", "b,Failed"]), "--failed-when mode=a"),
        (beside("part", ["seal", "PM", "bearing", "Overhaul"]), ""),
        (beside("notes", ["replaced seal", "preventive swap", "", "sold"]), ""),
    ],
)
def test_failures_that_another_column_calls_maintenance(read, text, options):
    (note,) = [note for note in read(text, options).notes if "Counted as failures" in note]
    assert units(read(text, f"{options} {choices(note)[0]}")) == HALF


def test_failed_when_on_a_mode_and_on_a_status(read):
    text = beside("mode,status", ["a,F", "a,S", "a,F", "b,F"])
    with pytest.raises(InputError, match="Each --failed-when adds failures") as refusal:
        read(text, "--failed-when mode=a --failed-when status=F")
    assert units(read(text, f"--failed-when mode=a {choices(refusal.value)[-1]}")) == HALF


@pytest.mark.parametrize("none", ["", "-"])
def test_an_empty_cell_for_no_failure_or_no_removal(read, none):
    text = f"months,failures,suspensions|1,2,{none}|2,{none},3|3,1,1"
    with pytest.raises(InputError) as refusal:
        read(text)
    assert units(read(text, choices(refusal.value)[0])) == [[1, 1, 3], [2, 2, 2, 3]]


@pytest.mark.parametrize("name", ["n_cens", "dropouts"])
def test_removals_under_other_names(read, name):
    text = f"hours,{name}|5,0|8,3"
    with pytest.raises(InputError, match=f"--removed-column {name}"):
        read(text)
    assert units(read(text, f"--removed-column {name}")) == [[5, 8], [8, 8, 8]]


@pytest.mark.parametrize(
    "text",
    [
        beside("serial", ["ab1", "AB1", "b", "c"]),
        beside("Ser. No.", [11, 11, 12, 13]),
        beside("Engine number", [101, 101, 102, 103]),
        beside("Pump", ["P-1", "P-1", "P-2", "P-3"]),
        "Vehicle,miles,failed|101,10,0|101,20,0|101,30,1|102,15,0|102,35,1",
        "machine,hours,status|a,30,F|a,20,S|a,10,S|b,35,F|b,15,S",
    ],
)
def test_units_that_repeat_under_other_names(read, text):
    notes = " ".join(read(text).notes)
    assert "repeats" in notes and "Counted as" not in notes


@pytest.mark.parametrize(
    ("name", "labels"), [("usage", ["heavy", "light"]), ("build date", ["2019-01-01", "2021-01-01"])]
)
def test_lives_that_differ_by_use_or_by_date_of_build(name, labels):
    sheet = {"hours": [41, 45, 49, 52, 54, 165, 182, 196, 208, 221], name: np.repeat(labels, 5)}
    assert warns_of_pooling(sheet)


def test_an_empty_count_with_no_removal_is_missing(read):
    with pytest.raises(InputError, match=r"line 3.*missing"):
        read("months,failures,removed|1,2,1|2,,0|3,1,1")


@pytest.mark.parametrize(
    "text",
    [
        "id,hours,failed|–,hrs,yes/no|a,14,yes|b,33,no|c,52,yes|d,80,no",
        "id,life,status|text,hours,text|a,14,F|b,33,S|c,52,F|d,80,S",
        "id,hours,failed,rate|-,h,0/1,1/min|a,14,1,7|b,33,0,7|c,52,1,7|d,80,0,7",
        'hours,status,note|14,F,"checked|12, 13, and 14"|33,S,"a|3,4,5,6|c"|52,F,|80,S,',
    ],
)
def test_legends_among_the_units_and_numbers_in_a_broken_cell(read, text):
    assert units(read(text)) == HALF


def test_a_scale_in_a_row_of_units_is_no_time(read):
    with pytest.raises(InputError, match="'1000 h' may be the column's unit"):
        read("id,life|-,1000 h|a,14|b,33")


@pytest.mark.parametrize(("header", "pad"), [("control,treated", ""), ("A,B", "-"), ("A,B", "NA"), ("A,B", "*")])
def test_a_shorter_column_under_any_name_or_padding(read, header, pad):
    assert units(read(f"{header}|5,14|9,33|7,{pad}", "--column 2")) == [[14, 33], []]


def test_samples_side_by_side_each_with_its_status(read):
    text = "A hours,A status,B hours,B status|5,S,14,F|9,F,33,S|7,F,,"
    assert units(read(text, "--column 1")) == [[7, 9], [5]]
    assert units(read(text, "--column 3")) == [[14], [33]]


def workbook(path, rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


def test_a_cell_that_is_merged_across_columns(tmp_path):
    rows = [["hours", "part", "status"], [14, "seal"], [20, "seal", "Suspended"], [33, "Suspended"], [52]]
    data = read_data(workbook(tmp_path, rows, "B4:C5"))
    assert units(data) == [[14], [20, 33, 52]]


def test_a_merged_count_is_not_doubled(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*'qty' is in a merged cell"):
        read_data(workbook(tmp_path, [["hours", "qty"], [10, 1], [20, 5], [30]], "B3:B4"))


def test_rows_of_merged_cells_alone_get_a_note(tmp_path):
    data = read_data(workbook(tmp_path, [["hours", "status"], [10, "F"], [90, "S"]], "A3:A5", "B3:B5"))
    assert units(data) == [[10], [90]]
    assert any("only merged cells" in note for note in data.notes)


def test_a_chart_with_its_empty_corner_merged(tmp_path):
    rows = [
        ["Month", "Shipped", "Apr", "May", "Jun"],
        ["Mar", 2, 1, 0, 0],
        ["Apr", 1, "-", 1, 0],
        ["May", 1, "-", None, 1],
    ]
    assert units(read_data(workbook(tmp_path, rows, "C4:D4"), Columns(nevada=True))) == [[1, 1, 1], [3]]


def test_what_became_of_a_failure_brings_no_warning(read):
    text = beside("status,disposition,dept", ["F,Rebuilt,Maintenance", "S,,Sales", "F,Scrapped,Sales", "S,,Sales"])
    assert not any("Counted as" in note for note in read(text).notes)


def test_a_column_in_another_unit_is_no_longer_sample(read):
    with pytest.raises(InputError, match=r"line 4.*missing"):
        read("hours,miles|10,100|20,200|,300", "--column hours")
