"""A grid search over MKLClassifier, with the fits spread over a Dask cluster."""

import joblib
from distributed import Client, LocalCluster
from sklearn.datasets import make_moons
from sklearn.model_selection import GridSearchCV

from mklearn import MKLClassifier


def search(client):
    """The fitted search: on the client's cluster, or in this process if it is None."""
    X, y = make_moons(200, noise=0.25, random_state=0)
    grid = GridSearchCV(MKLClassifier(), {"C": [0.1, 1, 10], "norm": [1, 2]}, cv=3, n_jobs=-1)
    backend = {"backend": "dask", "client": client} if client else {"backend": "sequential"}
    with joblib.parallel_config(**backend):
        return grid.fit(X, y)


if __name__ == "__main__":
    # Port 0 is any free one. Without an address for it, Dask takes the dashboard's port.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        grid = search(client)
    print(f"best: {grid.best_params_}, with an accuracy of {grid.best_score_:.3f}")
