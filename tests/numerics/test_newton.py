import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpower.numerics import newton


def problem(size):
    generator = np.random.default_rng(size)
    root = generator.normal(size=(size, size))
    return root @ root.T + np.eye(size), generator.normal(size=size)


@pytest.mark.parametrize("size", [3, 12])
def test_a_system_is_solved_round_the_variables_that_are_held(x64, size):
    matrix, right = problem(size)
    held = np.arange(size) == 1
    solved, definite = newton.solve(jnp.array(matrix), tuple(right), tuple(held), (0.5,) * size)
    expected = np.linalg.solve(matrix[~held][:, ~held], (right - 0.5 * matrix[:, 1])[~held])
    np.testing.assert_allclose(solved, np.insert(expected, 1, 0.5), rtol=1e-11)
    assert definite


@pytest.mark.parametrize("size", [3, 12])
def test_an_indefinite_matrix_still_gives_an_ascent(x64, size):
    matrix, right = problem(size)
    matrix[1, 1] = -3
    solved, definite = newton.solve(jnp.array(matrix), tuple(right), (np.False_,) * size)
    assert not definite and np.dot(solved, right) > 0


def test_the_program_for_many_variables_grows_only_with_their_number(x64):
    def climb(matrix, right):
        def height(point):
            z = jnp.stack(point)
            return right @ z - z @ matrix @ z / 2

        box = newton.Box((-50.0,) * len(right), (50.0,) * len(right))
        return newton.maximise(height, tuple(0 * right), box)

    matrix, right = problem(30)
    np.testing.assert_allclose(jax.jit(climb)(matrix, right).point, np.linalg.solve(matrix, right), rtol=1e-9)
    lines = [str(jax.make_jaxpr(climb)(*problem(size))).count("\n") for size in (10, 30)]
    assert lines[1] < 3.2 * lines[0]
