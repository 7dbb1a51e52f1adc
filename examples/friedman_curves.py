"""Draw the curves learned on Friedman's function. Needs the plot extra.

    y = 10 sin(π x0 x1) + 20 (x2 - 0.5)² + 10 x3 + 5 x4 + noise

The other five columns do not enter. The first argument is the file to write.
"""

import sys

from sklearn.datasets import make_friedman1

from mklearn import ContributionDisplay, MKLRegressor

path = sys.argv[1] if len(sys.argv) > 1 else "contributions.png"
X, y = make_friedman1(1000, noise=1, random_state=0)
model = MKLRegressor(C=1, epsilon=1).fit(X, y)
print("importances:", model.feature_importances_.round(2))

display = ContributionDisplay.from_estimator(model, X, top=6, n_cols=3)
display.figure_.savefig(path, dpi=80)
print("wrote", path)
