"""The UCI data sets, from the folder of public instances."""

import pandas as pd


def frame(name, folder):
    """The complete rows, with text one-hot encoded and without constant columns."""
    table = pd.read_csv(next((folder / "uci").glob(f"{name}.csv*"))).dropna()
    table = pd.get_dummies(table)
    return table.loc[:, table.nunique() > 1]


def load(name, folder):
    table = frame(name, folder)
    return table.drop(columns="target").to_numpy(float), table["target"].to_numpy()
