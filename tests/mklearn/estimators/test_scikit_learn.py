import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_iris, make_classification
from sklearn.decomposition import KernelPCA
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel
from sklearn.model_selection import GridSearchCV, cross_val_predict
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL, stack_kernels

AS_SVC_FAILS = {
    f"check_sample_weight_equivalence_on_{kind}_data": "a weight is not exactly a repeated row"
    for kind in ("dense", "sparse")
}


@parametrize_with_checks(
    [MKLClassifier(), MKLClassifier(loss="squared"), MKLRegressor(), OneClassMKL()],
    expected_failed_checks=lambda _: AS_SVC_FAILS,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_grid_search_of_a_pipeline_in_two_processes():
    X, y = load_iris(return_X_y=True, as_frame=True)
    kernels = ["linear", Kernel("rbf", columns=["petal width (cm)"])]
    pipeline = make_pipeline(StandardScaler(), MKLClassifier(kernels)).set_output(
        transform="pandas"
    )
    grid = {"mklclassifier__C": [0.01, 10]}
    scores = [
        GridSearchCV(pipeline, grid, cv=3, n_jobs=n).fit(X, y).cv_results_["mean_test_score"]
        for n in (1, 2)
    ]
    assert scores[1] == pytest.approx(scores[0])
    assert scores[1].max() > 0.93


def test_cross_validation_slices_precomputed_kernels():
    X, y = make_classification(90, 5, random_state=0)
    stack = stack_kernels([rbf_kernel(X, gamma=0.3), linear_kernel(X)])
    options = {"cv": 3, "method": "decision_function"}
    given = cross_val_predict(MKLClassifier("precomputed", tol=1e-7), stack, y, **options)
    built = MKLClassifier([Kernel("rbf", gamma=0.3), "linear"], tol=1e-7)
    assert given == pytest.approx(cross_val_predict(built, X, y, **options), abs=1e-3)


def test_one_versus_rest_learns_weights_for_each_class():
    X = np.random.default_rng(0).normal(size=(150, 3))
    y = np.where(X[:, 0] > 0.6, 0, np.where(X[:, 0] + 5 * X[:, 1] > 0, 1, 2))
    kernels = [Kernel("linear", columns=j) for j in range(3)]
    model = OneVsRestClassifier(MKLClassifier(kernels)).fit(X, y)
    assert [each.kernel_weights_.argmax() for each in model.estimators_] == [0, 1, 1]


def test_calibrated_probabilities():
    X, y = load_iris(return_X_y=True)
    probabilities = CalibratedClassifierCV(MKLClassifier(), cv=3).fit(X, y).predict_proba(X)
    assert (probabilities.argmax(axis=1) == y).mean() > 0.93


def test_the_learned_kernel_serves_other_estimators():
    X, y = make_classification(120, 6, random_state=1)
    model = MKLClassifier(tol=1e-6).fit(X[:90], y[:90])
    svc = SVC(kernel="precomputed", tol=1e-6).fit(model.combined_kernel(X[:90]), y[:90])
    between = model.combined_kernel(X[90:], X[:90])
    assert svc.decision_function(between) == pytest.approx(
        model.decision_function(X[90:]), abs=1e-3
    )
    assert KernelPCA(2, kernel="precomputed").fit_transform(model.combined_kernel(X)).shape == (
        120,
        2,
    )


def test_a_pickle_is_small_and_predicts_the_same():
    X, y = make_classification(300, 10, random_state=0)
    X, y = pd.DataFrame(X).add_prefix("f"), np.array(["no", "yes"])[y]
    model = MKLClassifier("simplemkl", warm_start=True).fit(X, y)
    stored = pickle.dumps(model)
    assert len(stored) < 2 * X.to_numpy().nbytes
    assert b"mklearn._" not in stored
    assert (pickle.loads(stored).decision_function(X) == model.decision_function(X)).all()
    assert (clone(model).fit(X, y).predict(X) == model.predict(X)).all()


@pytest.mark.parametrize("estimator", [MKLClassifier, MKLRegressor, OneClassMKL])
def test_skops_stores_a_fitted_model(estimator):
    skops = pytest.importorskip("skops.io")
    X, y = make_classification(60, 5, random_state=0)
    model = estimator(["linear", ("pair", Kernel(columns=[0, 1]))], norm=2).fit(X, y)
    data = skops.dumps(model)
    loaded = skops.loads(data, trusted=skops.get_untrusted_types(data=data))
    assert (loaded.contributions(X, by="view") == model.contributions(X, by="view")).all()
    assert loaded.view_weights_ == model.view_weights_
