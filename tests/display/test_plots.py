import dataclasses

import documents
import numpy as np
import pytest
from scipy import stats

from jaxpower.api.results import CompareResult, FitResult, StudyResult
from jaxpower.display.plots import check_figure_path, plot_fit, plot_study
from jaxpower.display.plots.papers import PAPERS
from jaxpower.distributions.families import FAMILIES
from jaxpower.errors import InputError
from jaxpower.io.documents import MarkedLife

SIZES = [f"complete(n={n})" for n in (10, 20, 50)]


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


LAWS = {
    "weibull": stats.weibull_min(1.7, scale=300),
    "weibull3": stats.weibull_min(0.8, scale=3),
    "exponential": stats.expon(scale=40),
    "lognormal": stats.lognorm(0.6, scale=9),
    "loglogistic": stats.fisk(3, scale=2),
    "inverse_weibull": stats.invweibull(2.5, scale=7),
    "pareto": stats.pareto(2, scale=5),
    "power": stats.powerlaw(2.4, scale=3),
}


@pytest.mark.parametrize("family", PAPERS)
def test_a_family_is_straight_on_its_paper(family):
    assert family in FAMILIES
    paper, failed = PAPERS[family], np.linspace(0.001, 0.999, 9)
    times = LAWS[family].ppf(failed)
    slopes = np.diff(paper.height(failed)) / np.diff(np.log(times) if paper.log_time else times)
    assert slopes[0] > 0
    np.testing.assert_allclose(slopes, slopes[0])


def test_points_ticks_and_b_lives_share_one_scale():
    curves = dataclasses.replace(documents.curves(), family="weibull", lives=[MarkedLife(0.1, 0.38, 0.2, 0.5)])
    axes = plot_fit(documents.fit("mle"), curves).axes[0]
    _, points, interval, estimate = axes.lines
    ticks = {tick.get_text(): tick.get_position()[1] for tick in axes.get_yticklabels()}
    np.testing.assert_allclose(points.get_ydata(), stats.gumbel_l.ppf(curves.data.positions))
    np.testing.assert_allclose([ticks["10"], ticks["50"]], stats.gumbel_l.ppf([0.1, 0.5]))
    np.testing.assert_allclose(interval.get_xydata(), np.c_[[0.2, 0.38, 0.5], [ticks["10"]] * 3])
    assert estimate.get_label() == "B10 life 0.3800 (0.2000 to 0.5000)" and axes.get_xscale() == "log"


def test_a_comparison_shows_the_fitted_models_and_names_the_rest(tmp_path):
    curves = dataclasses.replace(documents.curves(), family="chen")
    figure = CompareResult(documents.compare(), lambda places: dict.fromkeys(places, curves)).plot(tmp_path / "a.svg")
    assert titles(figure) == ["chen, AIC 44.2"] and "weighted_power" in figure.get_suptitle()
    expected = 100 * np.c_[curves.data.times**2.4, curves.data.positions]
    np.testing.assert_allclose(figure.axes[0].lines[1].get_xydata(), expected, atol=0.01)
    with pytest.raises(InputError, match="does not hold its data"):
        CompareResult(documents.compare()).plot()


def test_a_fit_by_chains_has_every_panel():
    figure = plot_fit(documents.fit("gibbs"), documents.curves(posterior=["shape"], chains=True))
    assert titles(figure) == ["Power probability plot", "Reliability", "Hazard", "Density of shape", "Trace of shape"]
    assert "Kaplan–Meier" in figure.axes[0].get_legend_handles_labels()[1]
    assert len(figure.axes[-1].lines) == 4
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_chains_without_a_density_get_a_histogram():
    curves = dataclasses.replace(documents.curves(posterior=["shape"], chains=True), marginals={})
    assert plot_fit(documents.fit("gibbs"), curves).axes[3].patches


@pytest.mark.parametrize("kind", ["lower_records", "upper_records"])
def test_records_are_set_against_their_cumulative_hazard(kind):
    curves = documents.curves(kind)
    fitted, records = plot_fit(documents.fit(records=6), curves).axes[0].lines
    cdf = curves.grid**2.4
    np.testing.assert_allclose(fitted.get_ydata(), -np.log(cdf if kind == "lower_records" else 1 - cdf), atol=1e-7)
    np.testing.assert_array_equal(records.get_xydata(), np.c_[curves.data.times, 1:7])


@pytest.mark.parametrize(
    ("schemes", "shapes", "name", "panels"),
    [
        (SIZES, [0.5, 2], "Sample size", 2),
        (["lower_records(m=5)", "lower_records(m=9)"], [2], "Number of records", 1),
        (documents.GRID[:2], [2], "Failures observed, r", 1),
        (documents.GRID, [2], "n, r", 1),
        (SIZES[:1], [0.5, 1, 2], "True shape", 1),
        (["complete(n=20)", "type2(n=20,r=10)"], [2], "Scheme", 1),
        (SIZES[:1], [2], "MSE ± 2 MCSE", 1),
    ],
)
def test_the_axis_is_what_varies(schemes, shapes, name, panels):
    figure = plot_study(documents.study(schemes, shapes, count=50), target="shape")
    assert [axes.get_xlabel() for axes in figure.axes] == [name] * panels


def test_named_schemes_are_the_axis():
    (axes,) = plot_study(documents.study(dict(zip("ABC", SIZES, strict=True)), [2], count=50), target="shape").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["A", "B", "C"]


def test_coverage_has_bars_and_its_nominal_level():
    document = documents.study(SIZES, [2], {"mle": [None]}, ["shape"])
    rows = [row for row in document["rows"] if row["measure"] == "coverage"]
    (axes,) = plot_study(document, "coverage").axes
    np.testing.assert_allclose(axes.lines[0].get_xydata(), np.c_[[10, 20, 50], [row["value"] for row in rows]])
    lengths = [np.ptp(bar[:, 1]) for bar in axes.collections[0].get_segments()]
    np.testing.assert_allclose(lengths, [4 * row["mcse"] for row in rows])
    assert list(axes.lines[-1].get_ydata()) == [0.95, 0.95]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_never_mathtext():
    figure = plot_study(documents.awkward_study())
    figure.draw_without_rendering()
    assert any("_Größe" in text.get_text() for text in figure.legends[0].get_texts())


def test_an_unknown_target_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'shape'"):
        StudyResult(documents.study(SIZES)).plot(target="shap")


@pytest.mark.parametrize(("name", "message"), [("a.txt", r"\.png"), ("no/a.png", "no folder"), ("b.png", "a folder")])
def test_a_bad_path_is_refused(tmp_path, name, message):
    (tmp_path / "b.png").mkdir()
    with pytest.raises(InputError, match=message):
        check_figure_path(tmp_path / name)


def test_curves_are_computed_once_and_only_for_a_plot(tmp_path):
    calls = []
    result = FitResult(documents.fit("mle"), lambda: calls.append(1) or documents.curves("complete"))
    with pytest.raises(InputError):
        result.plot(tmp_path / "fit.docx")
    assert repr(result) and not calls
    result.plot()
    result.plot(tmp_path / "fit.PDF")
    assert calls == [1] and (tmp_path / "fit.PDF").read_bytes().startswith(b"%PDF")
