"""The parts of their docstrings that the estimators share."""

from typing import Any

SHARED_DOC = """kernels : {"auto", "simplemkl", "precomputed"} or list, default="auto"
        ``"auto"``: five Gaussians and a linear kernel on all features and, up to 100 features, a
        Gaussian on each, with widths from the data. ``"simplemkl"``: the literature's 13(d + 1)
        kernels. ``"precomputed"``: X has shape (n_samples, n_train, n_kernels). A list holds
        names, callables and `Kernel` objects, each alone or as ``(name, kernel)``. A search
        reaches a named kernel's parameters as ``name__gamma``.
    kernel_names : list of str, optional
        A name for each kernel, such as those of a precomputed stack.
    kernel_weights : array-like of shape (n_kernels,) or dict by name, optional
        Use these weights of the normalised kernels as they are, and learn only the SVM.
    norm : float
        The weights have unit p-norm, for this p from 1 to infinity. 1 selects few kernels.
    normalize : {"variance", "trace"} or None
        Divide each kernel by its training variance in feature space, or by its trace.
    tol : float, default=1e-3
        The relative duality gap to reach.
    method : {"pdcgm", "simplex", "level", "accpm"}, default="pdcgm"
    curvature : bool, default=True
        Give ``"pdcgm"`` the SVM's second-order information. False is the paper's plain algorithm.
    max_iter : int or None, default=1000
        The most SVM calls on all rows.
    time_limit : float, optional
        Seconds. The fit keeps its best model, or raises `TimeoutError` if it has none soon after.
    kernel_memory : float, default=2000
        Megabytes for kernels that are worth holding. The rest are computed as they are needed.
    warm_start : bool, default=False
        Start from the last fit's weights and, if the data is the same, reuse its kernels.
    n_jobs : int, optional
        Threads for kernel values and pairs of classes, also in prediction. -1 is all cores.
    verbose : bool, default=False
        Show a progress bar with the rows in play and the gap.

    Attributes
    ----------
    kernel_weights_ : ndarray of shape (n_kernels,)
        Exactly 0 for an unused kernel.
    kernel_names_ : list of str
    feature_importances_ : ndarray of shape (n_features_in_,)
        Each feature's share in the variation of the decision function. Not if precomputed.
    feature_weights_ : ndarray of shape (n_features_in_,)
        The weights by feature; a kernel's is split evenly among its columns. Not if precomputed.
    view_weights_ : dict
        The weights summed by `Kernel.view`. Kernels without one count under None.
    objective_ : float
        The primal SVM objective of the fitted model.
    duality_gap_ : float
        No weights and SVM are better than `objective_` by more than this share of it.
    gap_history_ : ndarray of shape (n_iter_,)
    n_iter_ : int
        SVM calls on all rows. Those on the samples that start a large fit do not count.
    support_, dual_coef_, intercept_, n_features_in_, feature_names_in_
        As in scikit-learn's SVMs."""


TABULAR_DOC = """views : dict, optional
        For each source of data, its name and its columns, in any form that `Kernel` takes. Each
        view gets kernels of its own, and starts with the same weight however wide it is. Columns
        that are in no view form one more.
    interactions : bool, default=True
        False gives a sum of one function for each column.
    tol : float, default=1e-3
        The relative duality gap to reach.
    n_jobs : int, optional
        Threads, also in prediction. -1 is all cores.
    verbose : bool, default=False
        Show a progress bar with the gap.

    Attributes
    ----------
    feature_importances_ : ndarray of shape (n_features_in_,)
        Each column's share in the variation of the decision function.
    feature_weights_ : ndarray of shape (n_features_in_,)
        Each column's relevance: its share in the weights of the distance between rows.
    view_weights_ : dict
        Each view's share in the variation of the decision function, on rows that were left out.
        Columns without a view count under None.
    kernel_weights_, kernel_names_
        Each kernel's share in the variance of the combined kernel, and its name.
    intercept_ : ndarray of shape (n_outputs,)
        The mean of the decision function, from which `contributions` are measured.
    objective_, duality_gap_ : float
        The regularised squared loss, for a standardised target. With the chosen kernels and ridge,
        no weights and coefficients are better than it by more than the gap's share.
    gap_history_, n_iter_
        The gap after each call of the oracle, and their number.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn."""


def with_shared_doc(cls: Any) -> Any:
    cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", SHARED_DOC)
    cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{tabular}", TABULAR_DOC)
    return cls
