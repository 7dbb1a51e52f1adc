"""Which measurements tell most, and how? From a DataFrame to pictures. Needs pandas and plots."""

from sklearn.compose import make_column_selector
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mklearn import ContributionDisplay, Kernel, KernelWeightsDisplay, MKLClassifier

X, y = load_breast_cancer(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

# A kernel on each of three views, and one on each of three columns, whose curves we want to see.
kernels = [
    ("size", Kernel(columns=make_column_selector("radius|perimeter|area"))),
    ("shape", Kernel(columns=make_column_selector("concav|compact|symmetry|fractal"))),
    ("surface", Kernel(columns=make_column_selector("texture|smoothness"))),
]
for column in ("worst radius", "worst texture", "worst concave points"):
    kernels.append((column, Kernel(columns=column, gamma=0.2)))

pipeline = make_pipeline(StandardScaler(), MKLClassifier(kernels, norm=2))
pipeline.set_output(transform="pandas")  # so that the kernels see the columns' names
grid = {"mklclassifier__C": [0.1, 1], "mklclassifier__shape__gamma": [0.02, 0.1]}
search = GridSearchCV(pipeline, grid, cv=3).fit(X_train, y_train)
print(search.best_params_, f"test accuracy {search.score(X_test, y_test):.1%}")

scaler, model = search.best_estimator_
print("why the first test rows are called benign (+) or malignant (-):")
print(model.contributions(scaler.transform(X_test[:3]), by="view").round(2).to_string())

KernelWeightsDisplay.from_estimator(search, by="view").figure_.savefig("weights.png")
ContributionDisplay.from_estimator(search, X_train).figure_.savefig("contributions.png")
print("wrote weights.png and contributions.png")
