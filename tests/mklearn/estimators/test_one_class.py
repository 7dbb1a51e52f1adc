import numpy as np
import pytest
from sklearn.datasets import make_blobs
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import OneClassSVM

from mklearn import OneClassMKL, kernel_grid
from tests.generators import dense_mkl

CENTRES = [[-5, 0], [5, 0]]
X, _ = make_blobs(200, centers=CENTRES, cluster_std=0.5, random_state=0)


@pytest.mark.parametrize("kernels", ["auto", kernel_grid(gamma=np.logspace(-4, 3, 8))])
def test_the_space_between_two_clusters_is_novel(kernels):
    model = OneClassMKL(kernels, nu=0.1).fit(X)
    assert model.predict([*CENTRES, [0, 0]]).tolist() == [1, 1, -1]
    assert np.count_nonzero(model.kernel_weights_) > 1


@pytest.mark.parametrize("n_features", [2, 10, 50])
@pytest.mark.parametrize("nu", [0.02, 0.2])
def test_false_alarms_are_near_nu(nu, n_features):
    rows, _ = make_blobs(1300, n_features=n_features, centers=2, random_state=0)
    model = OneClassMKL(nu=nu).fit(rows[:300])
    assert (model.predict(rows[:300]) == -1).mean() <= nu
    assert (model.predict(rows[300:]) == -1).mean() < nu + 0.1


def test_the_optimum_is_that_of_kernels_of_unit_margin():
    matrices = []
    for column in (0, 1):
        K = rbf_kernel(X[:, [column]], gamma=0.2)
        alone = OneClassSVM(kernel="precomputed", nu=0.3, tol=1e-8).fit(K)
        alpha = alone.dual_coef_[0] / alone.dual_coef_.sum()
        matrices.append(K / (alpha @ K[np.ix_(alone.support_, alone.support_)] @ alpha))
    model = OneClassMKL(kernel_grid(gamma=0.2, columns=[0, 1]), nu=0.3, tol=1e-5).fit(X)
    best = dense_mkl.optimum(model, np.array(matrices), np.zeros(len(X)))[1]
    assert model.objective_ == pytest.approx(-best, rel=3e-4)


def test_a_kernel_without_a_margin_is_left_out():
    model = OneClassMKL(["linear", "rbf"], nu=0.1).fit(X)
    assert model.kernel_weights_.tolist() == [0, 1]
