"""The part of the docstring that the three estimators share."""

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


def with_shared_doc(cls: Any) -> Any:
    cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", SHARED_DOC)
    return cls
