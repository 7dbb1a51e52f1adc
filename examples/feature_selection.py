"""With a kernel on each feature, the weights select features. Needs the plot extra."""

import numpy as np
from matplotlib import pyplot

from mklearn import ConvergenceDisplay, KernelWeightsDisplay, MKLClassifier, kernel_grid

X = np.random.default_rng(0).normal(size=(400, 20))
y = X[:, 3] ** 2 + 2 * np.sin(2 * X[:, 7]) + X[:, 12] > 1
model = MKLClassifier(kernel_grid("rbf", gamma=[0.1, 1], columns=range(20)), C=0.2).fit(X, y)
print("features chosen:", np.flatnonzero(model.feature_weights_))

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
KernelWeightsDisplay.from_estimator(model, ax=left)
ConvergenceDisplay.from_estimator(model, ax=right)
figure.savefig("feature_selection.png")
print("wrote feature_selection.png")
