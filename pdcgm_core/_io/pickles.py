"""The names under which classes are pickled, which must outlive any move of their modules."""

import sys
from collections.abc import Iterable, Mapping
from types import ModuleType


def publish_classes(package: str, by_old_module: Mapping[str | None, Iterable[type]]) -> None:
    """Make new pickles name only `package`, and let old ones find their classes.

    Parameters
    ----------
    package : str
        A package that has set its ``__all__``. A class outside that gets a leading underscore.
    by_old_module : mapping
        Every class that can end up in a pickle, under the module of `package` that released
        pickles name for it, or under None if none does.
    """
    home = sys.modules[package]
    for old, classes in by_old_module.items():
        for each in classes:
            name = each.__name__
            if old is not None:
                path = f"{package}.{old}"
                setattr(sys.modules.setdefault(path, ModuleType(path)), name, each)
            each.__module__ = package
            each.__qualname__ = name if name in home.__all__ else f"_{name}"
            setattr(home, each.__qualname__, each)
