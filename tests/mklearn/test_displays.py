import itertools

import numpy as np
import pytest
from scipy import sparse
from sklearn import datasets
from sklearn.compose import TransformedTargetRegressor
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mklearn import (
    ContributionDisplay,
    ConvergenceDisplay,
    Kernel,
    KernelWeightsDisplay,
    MKLClassifier,
    MKLRegressor,
    kernel_grid,
    stack_kernels,
)

pytestmark = [pytest.mark.usefixtures("pyplot"), pytest.mark.filterwarnings("error")]
X, y = datasets.make_classification(80, 4, random_state=0)
IRIS, SPECIES = datasets.load_iris(return_X_y=True, as_frame=True)


def drawn_labels(ax):
    ax.figure.canvas.draw()
    return ax.get_yticklabels()


def texts(ax):
    return [label.get_text() for label in drawn_labels(ax)]


def test_displays_show_the_weights_and_the_gaps():
    model = MKLClassifier().fit(X, y)
    bars = KernelWeightsDisplay.from_estimator(model).bars_
    used = model.kernel_weights_[model.kernel_weights_ > 0]
    assert [bar.get_width() for bar in bars] == sorted(used)
    line = ConvergenceDisplay.from_estimator(model).ax_.lines[0]
    assert line.get_ydata()[-1] == pytest.approx(model.duality_gap_)


def test_a_pipeline_keeps_the_names_of_features():
    pipeline = make_pipeline(StandardScaler(), MKLClassifier(norm=2)).fit(IRIS, SPECIES)
    assert set(texts(KernelWeightsDisplay.from_estimator(pipeline, by="feature").ax_)) == set(IRIS)
    by_kernel = KernelWeightsDisplay.from_estimator(pipeline)
    assert "rbf(gamma=0.5) on petal width (cm)" in texts(by_kernel.ax_)


def test_one_call_has_a_whole_tick():
    ax = ConvergenceDisplay([1e-4]).plot().ax_
    left, right = ax.get_xlim()
    assert [tick for tick in ax.get_xticks() if left <= tick <= right] == [1]


def test_long_names_stay_inside_the_figure_and_apart():
    names = [f"{'very long ' * 12}{k}{' name' * 20}" for k in range(2)]
    model = MKLClassifier(["rbf", "linear"], kernel_names=names, norm=2).fit(X, y)
    labels = drawn_labels(KernelWeightsDisplay.from_estimator(model).ax_)
    assert min(label.get_window_extent().x0 for label in labels) >= 0
    assert len({label.get_text() for label in labels}) == 2


def test_callables_of_one_name_get_different_labels():
    model = MKLClassifier([lambda A, B: rbf_kernel(A, B), lambda A, B: A @ B.T], norm=2).fit(X, y)
    assert len(set(texts(KernelWeightsDisplay.from_estimator(model).ax_))) == 2


def test_dollar_signs_are_not_mathematics():
    model = MKLClassifier([Kernel("rbf", name="cost_$_per_$")]).fit(X, y)
    assert texts(KernelWeightsDisplay.from_estimator(model).ax_) == [r"cost_\$_per_\$"]


@pytest.mark.parametrize("own_axes", [False, True])
def test_many_labels_do_not_overlap(own_axes, pyplot):
    model = MKLClassifier("simplemkl", norm=2).fit(X, y)
    ax = pyplot.subplots(figsize=(8, 8))[1] if own_axes else None
    display = KernelWeightsDisplay.from_estimator(model, top=40, ax=ax)
    boxes = [label.get_window_extent() for label in drawn_labels(display.ax_)]
    assert len(boxes) == 40
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_friedmans_third_curve_is_a_parabola_in_the_users_units():
    rows, target = datasets.make_friedman1(400, random_state=0)
    regressor = make_pipeline(StandardScaler(), MKLRegressor())
    model = TransformedTargetRegressor(regressor, transformer=StandardScaler()).fit(rows, target)
    display = ContributionDisplay.from_estimator(model, rows, top=5)
    axes = {ax.get_xlabel(): ax for ax in display.axes_[:5]}
    assert set(axes) == {"x0", "x1", "x2", "x3", "x4"}
    x, curve = axes["x2"].lines[-1].get_data()
    assert x == pytest.approx(np.sort(rows[:, 2]))
    assert np.corrcoef(curve, (x - 0.5) ** 2)[0, 1] > 0.97


def test_kernels_on_one_column_share_a_curve_and_the_others_get_bars():
    kernels = [*kernel_grid(["rbf", "linear"], columns=[2]), Kernel(columns=[1, 3], name="pair")]
    model = MKLClassifier(kernels, norm=2).fit(X, y)
    display = ContributionDisplay.from_estimator(model, sparse.coo_array(X))
    parts = model.contributions(X) - model.contributions(X).mean(axis=0)
    assert list(display.curves) == ["x2"]
    assert display.curves["x2"][1][:, 0] == pytest.approx(parts[:, :2].sum(axis=1))
    assert [bar.get_width() for bar in display.bars_] == pytest.approx([parts[:, 2].std()])


def test_each_class_has_a_curve():
    model = MKLClassifier([Kernel(columns="petal length (cm)")]).fit(IRIS, SPECIES)
    lines = ContributionDisplay.from_estimator(model, IRIS).lines_[0]
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in lines]
    assert peaks[0] < 2.5 < peaks[1] < 5 < peaks[2]
    (line,) = ContributionDisplay.from_estimator(model, IRIS, target=1).lines_[0]
    assert line.get_ydata() == pytest.approx(lines[1].get_ydata())
    with pytest.raises(ValueError, match="one of the classes"):
        ContributionDisplay.from_estimator(model, IRIS, target=7)


def test_categories_and_precomputed_kernels_are_drawn(pyplot):
    frame = IRIS.assign(site=np.array(["north", "$_$", "east"])[SPECIES])
    model = MKLClassifier([Kernel(lambda A, B: A == B.T, columns="site")]).fit(frame, SPECIES == 0)
    display = ContributionDisplay.from_estimator(model, frame, ax=pyplot.subplots()[1])
    display.figure_.canvas.draw()
    assert display.lines_[0][0].get_ydata().argmax() == 2  # north, in the alphabet's order
    stack = stack_kernels([rbf_kernel(X), X @ X.T])
    model = MKLClassifier("precomputed", kernel_names=["a", "b"], norm=2).fit(stack, y)
    assert set(texts(ContributionDisplay.from_estimator(model, stack).axes_[0])) == {"a", "b"}
