"""Regression with learned kernels beside SVR, on data where five of ten features matter."""

from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from mklearn import MKLRegressor

X, y = make_friedman1(600, noise=1, random_state=0)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
for regressor in (SVR(), MKLRegressor()):
    # C and epsilon suit a target of unit variance.
    model = TransformedTargetRegressor(regressor, transformer=StandardScaler()).fit(
        X_train, y_train
    )
    print(f"{regressor}: test R² {model.score(X_test, y_test):.3f}")
print("importance by feature:", model.regressor_.feature_importances_.round(2))
