import numpy as np
from scipy import stats

import jaxpower as jp

TIMES = stats.weibull_min(2, scale=30).rvs(20, random_state=0)


def test_the_flag_writes_a_figure_and_checks_its_path_first(run, tmp_path):
    refused = run("compare missing.csv --plot fit.docx")
    assert refused.code == 2 and ".png" in refused.err
    ran = run("compare data --model weibull --bootstrap 0 --plot fit.pdf", data="\n".join(["time", *map(str, TIMES)]))
    assert ran.code == 0 and (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")


def test_each_panel_has_the_model_of_its_rank():
    result = jp.compare(TIMES, ["kumaraswamy", "exponential", "weibull"], bootstrap=0)
    first, second = result.plot().axes
    assert first.get_title("left").startswith("weibull") and "Weibull paper" in first.get_ylabel()
    times, heights = second.lines[0].get_data()
    np.testing.assert_allclose(heights, times / TIMES.mean())
