"""pandas objects among a model's arrays, matched by label."""

from collections.abc import Sequence
from typing import Any


def in_order(vectors: dict[str, Any], axis: Any, names: Sequence[str]) -> dict[str, Any]:
    """The vectors of one axis of a model, each Series among them in the order of that axis.

    `axis` holds the labels of the matrix if it is a DataFrame. Those give the order, or else
    `names` do. Without either, Series count by position if nothing in their labels speaks against
    it. An index 0, 1, 2, ... says nothing.
    """
    labels = {name: list(each.index) for name, each in vectors.items() if _is_labelled(each)}
    if axis is not None and not _counts_up(list(axis)):
        order, source = list(axis), "the matrix"
        if set(names) == set(order) and list(names) != order:
            raise ValueError("the names are the labels of the matrix in another order")
    elif any(set(names) & set(each) for each in labels.values()):
        order, source = list(names), "the names"
    else:
        _check_positions(labels)
        return vectors
    for name, own in labels.items():
        _check_match(name, own, order, source)
    return vectors | {name: vectors[name].loc[order] for name in labels if labels[name] != order}


def row_labels(*given: Any) -> list[Any]:
    """The labels of the first Series or DataFrame that has any."""
    indexes = (list(each.index) for each in given if hasattr(each, "iloc"))
    return next((labels for labels in indexes if not _counts_up(labels)), [])


def row_order(labels: Sequence[Any], wanted: Sequence[Any], what: str) -> list[int] | slice:
    """Where each wanted label is among the labels; as they stand if the two share none."""
    if list(labels) == list(wanted) or set(labels).isdisjoint(wanted):
        return slice(None)
    _check_match(what, list(labels), list(wanted), "the master's rows")
    places = {label: place for place, label in enumerate(labels)}
    return [places[label] for label in wanted]


def _check_match(name: str, own: list[Any], order: list[Any], source: str) -> None:
    if own != order and (len(set(own)) < len(order) or set(own) != set(order)):
        odd = [each for each in own + order if each not in own or each not in order]
        cause = f"only one has {odd[0]!r}" if odd else "some are repeated"
        raise ValueError(f"the labels of {name} do not match {source}: {cause}")


def _is_labelled(given: Any) -> bool:
    return hasattr(given, "iloc") and given.ndim == 1 and not _counts_up(list(given.index))


def _counts_up(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _check_positions(labels: dict[str, list[Any]]) -> None:
    advice = "give the matrix as a DataFrame, or pass .to_numpy() to go by position"
    first = next(iter(labels), "")
    for name, own in labels.items():
        if own != labels[first]:
            raise ValueError(f"{first} and {name} differ in their labels or their order: {advice}")
        if set(own) == set(range(len(own))):
            raise ValueError(f"the index of {name} holds the positions out of order: {advice}")
