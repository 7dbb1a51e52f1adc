"""Fit a raw table, with text, dates and gaps, and draw what was learned.

The rents are made up, so the picture can be held against the truth below. It needs pandas and the
plot extra. The first argument is the file to write.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from mklearn import ContributionDisplay, TabularMKLRegressor

random, n = np.random.default_rng(0), 1500
premium = {"centre": 450, "harbour": 250, "old town": 100, "suburb": -150, "airport": -300}
flats = pd.DataFrame(
    {
        "listing": [f"L{number:05}" for number in range(n)],
        "area (m²)": random.lognormal(4.2, 0.35, n).round(),
        "district": random.choice(list(premium), n),
        "built": random.integers(1890, 2024, n),
        "listed": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 700, n), "D"),
        "balcony": random.choice(["yes", "no", None], n),
        "photos": random.poisson(8, n),
    }
)
rent = (
    flats["area (m²)"] * 11
    + flats["district"].map(premium) * flats["area (m²)"] / 70
    + 0.07 * (flats["built"] - 1965) ** 2
    + 0.4 * (flats["listed"] - flats["listed"].min()).dt.days
    + 120 * (flats["balcony"] == "yes")
    + random.normal(400, 80, n)
)
flats.loc[random.random(n) < 0.15, "built"] = np.nan
X, X_test, y, y_test = train_test_split(flats, rent, random_state=0)

model = TabularMKLRegressor().fit(X, y)
low, high = model.predict_interval(X_test, coverage=0.9).T
print(f"R² on new flats {model.score(X_test, y_test):.3f}, proven gap {model.duality_gap_:.1e}")
print(f"the 90% intervals hold {y_test.between(low, high).mean():.0%} of their rents")
print(pd.Series(model.feature_importances_, X.columns).round(2).to_string())

path = sys.argv[1] if len(sys.argv) > 1 else "raw_table.png"
ContributionDisplay.from_estimator(model, X).figure_.savefig(path, dpi=80)
print("wrote", path)
