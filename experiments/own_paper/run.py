"""A whole paper: a family by formula, an estimator of its own, paired comparisons, and a table for real data."""

import jaxpower as jp
from experiments.common import Count, Run
from experiments.own_paper.corrected import corrected_mle


def reproduce(run: Run) -> list[Count]:
    study = jp.Study.from_file(run.source / "study.toml", allow_code=True)
    result = run.study(study)
    run.write_tables(result, "bias", "mse", "efficiency", "closer", "coverage")
    result.plot("efficiency", path=run.out / "efficiency.png")
    fitted = jp.fit(
        jp.relief_times(),
        study.model,
        fix=study.fix,
        method=["mle", corrected_mle, "bayes", "ebayes"],
        prior={"beta": [study.estimators[name]["prior"]["beta"] for name in ("Bayes", "E-Bayes")]},
        target=study.targets,
    )
    run.write("relief.md", "The relief times", fitted.render("markdown").strip())
    return []
