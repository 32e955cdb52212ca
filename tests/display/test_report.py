import base64
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import documents
import pytest

from jaxpower.api.results import StudyResult
from jaxpower.display.report import render_report
from jaxpower.errors import InputError


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.filterwarnings("error")
def test_the_page_is_complete_self_contained_and_inert():
    document = documents.awkward_study()
    page = Page(render_report(document))
    for fact in ["271828", "cpu, float64", "0.10.2", "17, 404, 1234", "no_estimate", "RMSE", *documents.AWKWARD[:-1]]:
        assert fact in page.text
    assert "script" not in page.tags | Page(StudyResult(document)._repr_html_()).tags
    assert "\x1b" not in page.text
    images = [link.removeprefix("data:image/svg+xml;base64,") for link in page.links if not link.startswith("#")]
    assert [ElementTree.fromstring(base64.b64decode(image)).tag[-3:] for image in images] == ["svg"] * 4


def test_the_legends_are_shown_once():
    document = documents.troubled(schemes=documents.GRID[:2], shapes=[2.0], estimators={"zebra": [None], "b": [None]})
    page = Page(render_report(document))
    assert page.text.count("Heavy tail") == page.text.count("are in parentheses") == 1
    images = [base64.b64decode(link.partition(",")[2]) for link in page.links if link.startswith("data:")]
    assert len(images) == 7 and sum(b"zebra" in image for image in images) == 1


def test_the_report_shows_what_each_test_observes():
    document = documents.study(documents.NAMED, [2.0], {"mle": [None]}, ["shape"])
    fixed, random, released = document["conditions"]
    fixed.update(observed={"value": 20.0, "mcse": 0.0}, duration=None)
    random.update(observed={"value": 18.0, "mcse": 0.04}, duration={"value": 0.8712, "mcse": 0.002})
    released.update(observed=None, duration=None)
    text = "".join(Page(render_report(document)).text.split())
    assert "FailuresDurationI20(0)–II18.00(0.04)0.871(0.002)III––" in text and documents.NAMED["II"] in text


def test_released_results_learn_which_schemes_are_records(tmp_path):
    document = documents.study(["lower_records(m=5)", "type2(n=9,r=5)", "my_records(m=3)"], [2.0], count=10)
    for condition in document["conditions"]:
        del condition["records"]
    (tmp_path / "results.json").write_text(json.dumps(document))
    assert [condition["records"] for condition in StudyResult.load(tmp_path).conditions] == [True, False, False]


def test_a_huge_study_is_cut_but_a_late_failure_is_shown():
    schemes = [f"complete(n={n})" for n in range(5, 2505)]
    document = documents.study(schemes, [2.0], {"mle": [None]}, ["shape"], count=10)
    document["rows"][-1].update(used=7, failed=3, failed_by_cause={"not_converged": 3})
    html = render_report(document)
    assert "of 2,500 conditions" in html and "not_converged" in html
    assert len(html) < 1_500_000


def test_a_saved_study_loads(tmp_path):
    result = StudyResult(documents.study(documents.GRID[:1], [2.0], targets=["shape"]))
    folder = tmp_path / "new" / "run"
    result.save(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["report.html", "results.csv", "results.json"]
    loaded = StudyResult.load(folder)
    assert loaded.to_dict() == StudyResult.load(folder / "results.json").to_dict() == result.to_dict()
    assert loaded.report() == (folder / "report.html").read_text(encoding="utf-8")
    assert "No replication failed." in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        ("{", "not a study"),
        ("[]", "not a study"),
        (json.dumps(documents.fit()), "not a study"),
        ('{"format": 2}', "format 2"),
    ],
    ids=["missing", "broken", "list", "fit", "newer"],
)
def test_load_refuses_other_files(tmp_path, content, message):
    if content:
        (tmp_path / "results.json").write_text(content)
    with pytest.raises(InputError, match=message):
        StudyResult.load(tmp_path)
