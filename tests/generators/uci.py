"""The UCI data sets, from the folder of public instances."""

import pandas as pd


def frame(name, folder):
    """The complete rows, without constant columns."""
    table = pd.read_csv(next((folder / "uci").glob(f"{name}.csv*"))).dropna()
    return table.loc[:, table.nunique() > 1]


def load(name, folder):
    table = frame(name, folder)
    return table.drop(columns="target").to_numpy(float), table["target"].to_numpy()
