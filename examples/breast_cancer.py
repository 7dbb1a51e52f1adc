"""Learn a kernel for the Wisconsin diagnostic breast cancer data, in the paper's setting."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mklearn import MKLClassifier

cancer = load_breast_cancer()
X_train, X_test, y_train, y_test = train_test_split(
    cancer.data, cancer.target, train_size=0.5, stratify=cancer.target, random_state=0
)
mkl = MKLClassifier("simplemkl", C=100, normalize="trace")
model = make_pipeline(StandardScaler(), mkl).fit(X_train, y_train)

weights = mkl.kernel_weights_
print(f"test accuracy {model.score(X_test, y_test):.1%}")
print(f"proven duality gap {mkl.duality_gap_:.1e} after {mkl.n_iter_} SVM calls")
print(f"{np.count_nonzero(weights)} of {len(weights)} kernels chosen:")
for k in np.argsort(-weights)[: np.count_nonzero(weights)]:
    # An array's columns are called x0, x1, ...; a DataFrame's names would carry through.
    kernel, _, column = mkl.kernel_names_[k].partition(" on x")
    feature = cancer.feature_names[int(column)] if column else "all features"
    print(f"  {weights[k]:.4f}  {kernel} on {feature}")
