"""The plots of several samples, against SciPy's distributions and the fit's own table."""

import numpy as np
import pytest
from scipy import stats

import jaxpower as jp
from jaxpower.api.common import in_float64
from jaxpower.api.reading import Source
from jaxpower.api.sheets import cells_in, sheets_of
from jaxpower.api.stresses import lives_against_stresses, residuals_of
from jaxpower.api.surface import Surface
from jaxpower.display.plots.files import figure_bytes
from jaxpower.language.several import Arrangement

RANDOM = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def float64():
    with in_float64():
        yield


def set_up(sheet, values, group=None, link=None, model_for=None, cloud=None, **columns):
    """A surface at known parameters, with no fit to wait for."""
    source = Source(sheet, None, "t", Arrangement(group, None, None, link, model_for), [], **columns)
    model = source.model("weibull")
    return Surface(model, 0.9, values, cloud=cloud), source.observations(model)


def test_an_accelerated_test(tmp_path):
    temps = np.repeat([80, 100, 120], 10)
    times = np.exp(-13 + 0.65 * 11604.518 / (temps + 273.15)) * RANDOM.weibull(2, 30)
    rows = "".join(f"{min(t, 3000):.2f},{int(t < 3000)},{temp},A\n" for t, temp in zip(times, temps, strict=True))
    (tmp_path / "oven.csv").write_text(f"hours,failed,temp,rig\n{rows}5,1,80,B\n")
    link, targets = {"scale": "arrhenius(temp)"}, ["B10", "at(B50,temp=100)"]
    result = jp.fit(tmp_path / "oven.csv", "weibull", link=link, at={"temp": 40}, target=targets, where="rig=A")
    ((sheet,), (stress,)), (at_use, at_100) = (result._curves.sheets, result._curves.stresses), result.estimates
    assert [curve.name for curve in sheet.curves] == ["temp=80", "temp=100", "temp=120", "Asked for: temp=40"]
    for curve, share, row in ((sheet.curves[3], 0.1, at_use), (sheet.curves[1], 0.5, at_100)):
        shown = [ends[curve.shares == share][0] for ends in vars(curve.times).values()]
        np.testing.assert_allclose(shown, [row["estimate"], row["lower"], row["upper"]], rtol=1e-6)
    shape, intercept, energy = result._curves.parameters.values()
    scales = np.exp(intercept + energy * 11604.518 / (stress.stresses + 273.15))
    for share, band in stress.lives.items():
        np.testing.assert_allclose(band.value, stats.weibull_min.ppf(share, shape, scale=scales))

    figure = result.plot()
    said = ["oven.csv", "where rig=A", f"shape = {shape:.3f}", "at(B10,temp=40) = "]
    assert [text for text in said if text not in figure.get_suptitle()] == []
    assert figure_bytes(figure, "png", 30).startswith(b"\x89PNG")
    x, y = figure.axes[1].transScale.transform(figure.axes[1].lines[0].get_xydata()).T
    np.testing.assert_allclose(np.diff(y) / np.diff(x), -energy * 11604.518 / np.log(10))


def test_modes_have_their_own_points_and_the_whole_units_line():
    values = {"shape[a]": 0.8, "scale[a]": 9.0, "shape[b]": 4.0, "scale[b]": 5.0}
    surface, found = set_up({"t": [1, 2, 3, 4], "why": ["a", "b", "a", ""]}, values, mode="why")
    ((a, b, whole),) = (x.curves for x in sheets_of(surface, cells_in(found, surface.model.layout), (), 4))
    np.testing.assert_allclose(np.r_[a.points.failed, b.points.failed], [1 / 4, 5 / 8, 1 / 3])
    np.testing.assert_allclose(stats.weibull_min.cdf(b.times.value, 4, scale=5), b.shares)
    survival = stats.weibull_min.sf(whole.times.value, [[0.8], [4]], scale=[[9], [5]]).prod(0)
    np.testing.assert_allclose(1 - survival, whole.shares, rtol=1e-7)


def test_groups_of_two_families_with_a_posterior():
    cloud = {"shape[A]": np.full(1001, 2.0), "scale[A]": np.linspace(1, 3, 1001)}
    cloud |= {"mu[B]": np.linspace(0, 1, 1001), "sigma[B]": np.full(1001, 0.5)}
    sheet = {"t": [1, 2, 3, 4], "lot": list("BABA")}
    surface, found = set_up(sheet, None, "lot", model_for={"B": "lognormal"}, cloud=cloud)
    ((a, b),) = (x.curves for x in sheets_of(surface, cells_in(found, surface.model.layout), (), 4))
    assert (a.points.times.tolist(), b.points.times.tolist()) == ([2, 4], [1, 3])
    np.testing.assert_allclose(a.times.upper, stats.weibull_min.ppf(a.shares, 2, scale=2.9))
    np.testing.assert_allclose(b.times.lower, stats.lognorm.ppf(b.shares, 0.5, scale=np.exp(0.05)))
    mixed = surface.centre("log_sf", found.settings, np.ones(4))
    np.testing.assert_allclose(mixed, [stats.norm.logsf(-1), -1 / 4] * 2)


def test_a_covariate_on_every_row_gives_residuals_and_adjusted_times():
    u, v = RANDOM.uniform(1, 2, (2, 200))
    times = np.exp(1 + u - 2 * v) * RANDOM.weibull(3, 200)
    values = {"shape": 3.0, "scale:intercept": 1.0, "scale:u": 1.0, "scale:v": -2.0}
    surface, found = set_up({"t": times, "u": u, "v": v}, values, link={"scale": "u+v"}, entry=times / 2)
    assert not cells_in(found, surface.model.layout)
    residuals = residuals_of(surface, found)[0].data
    np.testing.assert_allclose(residuals.times, (times / np.exp(1 + u - 2 * v)) ** 3)
    np.testing.assert_allclose(residuals.entry, residuals.times / 8)
    along_u, _ = lives_against_stresses(surface, found, [({"u": 0.5, "v": 0.0}, [])])
    assert along_u.is_adjusted and along_u.uses == [0.5] and along_u.stresses[0] < 0.5
    np.testing.assert_allclose(along_u.data.y, times * np.exp(2 * v))
