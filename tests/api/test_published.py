import math

import documents
import pytest

from jaxpower.api.published import read_published
from jaxpower.api.results import StudyResult
from jaxpower.errors import InputError

STUDY = StudyResult(documents.troubled(schemes=documents.GRID[:2]))
HEADER = "estimator,loss,target,measure,scheme,shape,value,replications\n"
LINE = 'gamma,entropy(2),reliability(0.6),mse,"type2(n=20,r=15)",0.5,0.0030,500\n'


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "paper.csv").write_bytes(text.encode(encoding))
        return tmp_path / "paper.csv"

    return write


def compared(result):
    return [row for row in result.rows if "published" in row]


def test_z_counts_both_errors_and_the_printed_rounding(file):
    (row,) = compared(STUDY.against(file(HEADER + LINE)))
    assert (row["estimator"], row["loss"], row["truth"]) == ("gamma", "entropy(2)", {"shape": 0.5})
    variance = row["mcse"] ** 2 * (1 + 2000 / 500) + 0.0001**2 / 12
    assert row["z"] == pytest.approx((row["value"] - 0.003) / math.sqrt(variance))
    assert not compared(STUDY)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + 'gamma, entropy( 2.0 ),reliability(.60),MSE,"type2(r = 15, n=20)",.50,3.0e-3,500\n',
        "# Table 2\r\n\r\n" + HEADER + "gamma,entropy(c=2),reliability(0.6),mse,type2(n=20,r=15),0.5,.0030,5e2\r\n",
        "Estimator;Loss;Target;Measure;n;r;shape;scale;Value;replications\n"
        "gamma;entropy(2);reliability(0.6);mse;20;15;0,5;1;0,0030;500\n",
    ],
)
def test_spelling_does_not_matter(file, text):
    expected = compared(STUDY.against(file(HEADER + LINE)))
    assert compared(STUDY.against(file(text, "utf-16"))) == expected


@pytest.mark.parametrize(
    ("scheme", "name"),
    [
        ("II", "II"),
        ("progressive(adapt=.5,removed=[0*19,10])", "II"),
        (f"progressive(removed=[10,0*9,{'0,' * 9}0],adapt=0.5)", "I"),
        ("progressive(removed=[10,0*18],adapt=0.5)", None),
        ("IV", None),
    ],
)
def test_names_repeats_and_nested_terms(file, scheme, name):
    losses = ["balanced(linex(1),0.3)", "balanced(linex(0.3),1)"]
    study = StudyResult(documents.study(documents.NAMED, [2.0], {"bayes": losses}, ["B10", "B1"], count=10))
    line = f"bayes,balanced(linex(c=1.0),.3),quantile(0.1),mse,{scheme},2,0.1,500\n"
    found = [(row["scheme_name"], row["loss"], row["target"]) for row in compared(study.against(file(HEADER + line)))]
    assert found == ([(name, losses[0], "B10")] if name else [])


def test_every_row_is_compared_or_reported(file):
    others = [LINE, LINE.replace("gamma", "gama"), LINE.replace("entropy(2)", ""), LINE.replace("gamma", "mle")]
    undefined = 'gamma,linex(1),shape,mse,"type2(n=20,r=10)",0.5,0.1,500\n'
    far = LINE.replace("mse", "mean")
    result = STUDY.against(file(HEADER + LINE + "".join(others) + undefined + far))
    against = result.to_dict()["against"]
    assert (against["compared"], against["agree"]) == (3, sum(abs(row["z"] or 9) <= 3 for row in compared(result)))
    reasons = ["same row as line 2", "no estimator gama", "3 rows, which differ in loss", "this combination"]
    for number, (line, reason) in enumerate(zip(against["unmatched"], reasons, strict=True), 3):
        assert line.startswith(f"line {number} ") and reason in line
    for text in (result.render("markdown"), result.render("latex"), result._repr_html_()):
        assert "no estimator gama" in text and "against the published values" in text and "of 3 values" in text


def test_assumptions_are_noted_and_a_second_table_replaces_the_first(file):
    first = STUDY.against(file(HEADER.replace("replications", "page") + LINE.replace("mse", "bias")))
    assert "assumes as many as this study" in first.notes[1] and "not used: page" in first.notes[2]
    second = first.against(file(HEADER + LINE))
    assert second.notes == STUDY.notes and [row["measure"] for row in compared(second)] == ["mse"]


def test_a_study_agrees_with_its_own_csv(file):
    result = StudyResult(documents.awkward_study())
    assert [row["z"] for row in result.against(file(result.render("csv"))).rows] == [0] * len(result.rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("estimator,target,value\nmle,shape,1\n", "no column named measure"),
        (HEADER, "no values"),
        (HEADER.replace("loss", "shape") + LINE, "two columns named 'shape'"),
        (HEADER + LINE.replace("0.0030", "nan"), "line 2: The value 'nan'"),
        (HEADER + LINE.replace("0.0030", "1e999"), "not a number"),
        (HEADER + LINE.replace("0.0030", ""), "value is missing"),
        (HEADER + LINE.replace("0.0030", "0,0030"), "more cells than columns"),
        (HEADER + LINE.replace("500", "0"), "whole number above zero"),
        (HEADER + LINE.replace("mse", "bais"), "Did you mean 'bias'"),
    ],
)
def test_a_bad_table_is_refused_at_once(file, text, message):
    with pytest.raises(InputError, match=message):
        read_published(file(text))
