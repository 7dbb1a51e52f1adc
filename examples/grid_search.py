"""Tune C and the norm in a pipeline, then calibrate the best model to get probabilities."""

from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mklearn import MKLClassifier

X_train, X_test, y_train, y_test = train_test_split(*load_wine(return_X_y=True), random_state=0)
pipeline = make_pipeline(StandardScaler(), MKLClassifier())
grid = {"mklclassifier__C": [0.1, 1, 10], "mklclassifier__norm": [1, 2]}
search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2).fit(X_train, y_train)
print(search.best_params_, f"test accuracy {search.score(X_test, y_test):.1%}")

calibrated = CalibratedClassifierCV(search.best_estimator_, cv=3).fit(X_train, y_train)
print(
    "probabilities of the first test rows:", calibrated.predict_proba(X_test[:3]).round(2), sep="\n"
)
