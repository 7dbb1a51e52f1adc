"""Combine kernel matrices that were computed elsewhere, and cross-validate on them."""

from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import chi2_kernel, cosine_similarity, rbf_kernel
from sklearn.model_selection import cross_val_score

from mklearn import MKLClassifier, stack_kernels

X, y = load_digits(n_class=5, return_X_y=True)
stack = stack_kernels([rbf_kernel(X, gamma=1e-3), chi2_kernel(X, gamma=1e-2), cosine_similarity(X)])
model = MKLClassifier("precomputed", kernel_names=["Gaussian", "chi2", "cosine"])
print("accuracy by fold:", cross_val_score(model, stack, y, cv=3).round(3))
for name, weight in model.fit(stack, y).view_weights_.items():
    print(f"{weight:.3f}  {name}")

average = MKLClassifier("precomputed", kernel_weights=[1 / 3] * 3)
print("the plain average, by fold:", cross_val_score(average, stack, y, cv=3).round(3))
