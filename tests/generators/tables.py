"""A raw table whose truth is known."""

import numpy as np
import pandas as pd

PREMIUM = {"north": 2.0, "south": -1.0, "east": 0.0, "west": -1.0}


def raw_table(n=400, seed=0, noise=0.3):
    """A frame with text, dates and gaps, and a target additive in its first four columns."""
    random = np.random.default_rng(seed)
    days = random.integers(0, 300, n)
    frame = pd.DataFrame(
        {
            "price": random.lognormal(10, 1, n),
            "region": random.choice(list(PREMIUM), n),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"),
            "age": random.uniform(20, 80, n),
            "shoe": random.integers(36, 46, n),
            "ticket": [f"T{seed}-{number}" for number in range(n)],
            "planet": "Earth",
        }
    )
    y = np.log(frame["price"]) + frame["region"].map(PREMIUM) + days / 150
    y += ((frame["age"] - 50) / 20) ** 2 + noise * random.normal(size=n)
    frame.loc[random.random(n) < 0.1, "shoe"] = np.nan
    return frame, y.to_numpy()
