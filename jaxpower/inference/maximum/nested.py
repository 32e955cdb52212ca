"""The maxima of several rival layouts from one program, which a fit's likelihood-ratio tests would else each compile.

In any layout, the logarithms of a row's parameters are linear in those of the model. So the design is an argument.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.link import Line
from jaxpower.distributions.several.settings import Settings, place_among
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import CHUNK
from jaxpower.runtime.builds import Build
from jaxpower.runtime.compiling import LITTLE_DATA
from jaxpower.runtime.programs import Program
from jaxpower.sampling.likelihood import inside_log_likelihood
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.sample import Sample

Rivals = Sequence[tuple[Model, Parts]]
_STEPS = 100


def _of_a_row(layout: Layout) -> Layout:
    return layout._replace(group="", groups=(), links=(), common=())


def is_regular(model: Model, sample: Any) -> bool:
    """Whether one climb in the logarithms, with no edge, is all that the likelihood needs."""
    layout, parts = model.layout, Parts.of(sample).parts
    ranges = {(each.axis, each.closed) for each in layout.own_parameters.values()}
    is_open = ranges <= {(Axis(), False), (Axis(-math.inf), False)} and not any(
        isinstance(end, str) for family in layout.families for end in family.support
    )
    is_alike = not set(layout.groups) & set(dict(layout.other_families))
    return is_open and is_alike and layout.peaks == "one" and len(parts) == 1 and parts[0].is_stack


def _design(layout: Layout, part: Part) -> dict[str, np.ndarray]:
    """For each parameter, what a unit of its height adds to each height of each row."""
    row, rows = _of_a_row(layout), part.samples
    groups = place_among(part.settings, layout.group, layout.groups) if layout.group else 0
    design = {name: np.zeros((rows, len(row.parameters))) for name in layout.parameters}
    for life in layout.lives:
        for own, source in life.sources.items():
            place = list(row.parameters).index(str(row.lives[life.mode].sources[own]))
            is_line = isinstance(source, Line)
            terms = zip(source.coefficients, source.row(part.settings), strict=True) if is_line else [(source, 1.0)]  # type: ignore[union-attr]
            for name, term in terms:
                design[str(name)][:, place] += term * (groups == life.group)
    return design


def _heights(layout: Layout, design: Mapping[str, np.ndarray], values: Mapping[str, Array]) -> Any:
    return sum(
        design[name] * (math.log(x) if layout.parameters[name].axis.is_positive else float(x))
        for name, x in values.items()
    )


def _climb(row: Model, sample: Sample, start: Array, basis: Array, reach: Array) -> tuple[Array, Array]:
    def height(point: newton.Vector) -> Array:
        def of_row(own: Settings, sample: Sample, chunk: int) -> Array:
            heights = own["start"] + jnp.matmul(own["basis"], jnp.stack(point), precision="highest")
            pairs = zip(row.family.parameters.items(), heights, strict=True)
            values = {name: Magnitude.from_log(x) if each.axis.is_positive else x for (name, each), x in pairs}
            return inside_log_likelihood(row.at(values), sample, chunk)

        return Part({"start": start, "basis": basis}, sample).total(of_row, CHUNK)

    box = newton.Box(tuple(-reach), tuple(reach))
    found = newton.maximise(height, tuple(0 * reach), box, iterations=_STEPS, flatness=1e-9)
    return found.value, found.converged


def _program(model: Model, sample: Parts, rivals: Rivals) -> tuple[Program, Model, int]:
    """With the model of one row, and the most parameters that a rival has."""
    build = Build.UNOPTIMISED if sample.length <= LITTLE_DATA else Build.OPTIMISED
    row, most = Model.tree_unflatten(_of_a_row(model.layout), ({},)), max(len(rival.free) for rival, _ in rivals)
    return Program(_climb, build=build, about="the tests"), row, most


def prepare(model: Model, sample: Parts, rivals: Rivals) -> None:
    """Start compiling what `highest` will run."""
    (program, row, most), part = _program(model, sample, rivals), sample.parts[0]
    shape = part.samples, len(row.free)
    program.prepare(row, part.sample, np.zeros(shape), np.zeros((*shape, most)), np.zeros(most))


def highest(model: Model, fitted: Mapping[str, Array], sample: Parts, rivals: Rivals) -> list[float | None]:
    """Each rival's log-likelihood, climbed to from `fitted`, or `None` if that failed. They have the same rows."""
    (program, row, most), layout, part = _program(model, sample, rivals), model.layout, sample.parts[0]
    heights, found = _heights(layout, _design(layout, part), fitted), []
    for rival, own in rivals:
        design, unused = _design(rival.layout, own.parts[0]), most - len(rival.free)
        basis = np.linalg.qr(np.stack([design[name].ravel() for name in rival.free], 1))[0]
        fixed = _heights(rival.layout, design, rival.fixed)
        start = fixed + (basis @ ((heights - fixed).ravel() @ basis)).reshape(heights.shape)
        basis = np.pad(basis * math.sqrt(len(heights)), ((0, 0), (0, unused))).reshape(*heights.shape, most)
        reach = np.repeat([log_range(start), 0.0], [len(rival.free), unused])
        value, converged = program(row, part.sample, start, basis, reach)
        found.append(float(value) if converged else None)
    return found
