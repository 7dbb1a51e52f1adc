"""Which group of measurements tells most? Give each view its kernels, and sum their weights."""

from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

from mklearn import MKLClassifier, kernel_grid

X, y = load_breast_cancer(return_X_y=True)
views = {"mean": range(10), "standard error": range(10, 20), "worst": range(20, 30)}
model = MKLClassifier(kernel_grid(["linear", "rbf"], columns=views)).fit(scale(X), y)
for view, weight in model.view_weights_.items():
    print(f"{weight:.2f}  {view}")
