import numpy as np
import pytest

from mcmlib.control.linear_algebra import cholesky, inverse, product

ROOT = np.random.default_rng(0).normal(size=(32, 32))
DEFINITE = ROOT @ ROOT.T + np.eye(32)


def test_each_agrees_with_lapack_and_leaves_its_argument_alone():
    matrix = DEFINITE.copy()
    np.testing.assert_allclose(cholesky(matrix), np.linalg.cholesky(DEFINITE), atol=1e-12)
    np.testing.assert_allclose(inverse(matrix), np.linalg.inv(DEFINITE), atol=1e-12)
    np.testing.assert_allclose(product(ROOT, matrix[0]), ROOT @ DEFINITE[0], atol=1e-11)
    assert np.array_equal(matrix, DEFINITE)


@pytest.mark.parametrize("matrix", [DEFINITE - 2 * np.eye(32), DEFINITE * np.nan])
def test_a_matrix_that_is_not_positive_definite_has_no_factor(matrix):
    assert cholesky(matrix) is None
