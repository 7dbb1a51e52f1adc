"""Finding the three SMPS files from one path."""

import os
from pathlib import Path

from pdcgm_core import InputError

_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch"),
}
_MOST_NAMED = 4  # files in a message

PathLike = str | os.PathLike[str]


def find_files(core: PathLike, time: PathLike | None, stoch: PathLike | None) -> list[PathLike]:
    """Fill in each file not given: the one with the same stem, or else the folder's only one."""
    if time is not None and stoch is not None:
        return [core, time, stoch]
    path = Path(core)
    stem, role = _split(path)
    given = {"time": time, "stoch": stoch}
    if time is not None and _split(Path(time))[1] == "stoch":
        given = {"stoch": time}
    if path.is_file() and given.get(role or "core") is None:
        given[role or "core"] = core
    folder = path if path.is_dir() else path.parent
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", core) from None
    if not path.exists() and (role or all(_split(file)[0] != stem for file in files)):
        raise InputError("there is no such file, and no SMPS file with this stem", core)
    return [given.get(role) or _only(role, stem, files, core) for role in _ENDINGS]


def _split(path: Path) -> tuple[str, str | None]:
    """A file's stem, and the role that its ending gives it."""
    bare = Path(path.stem) if path.suffix.lower() == ".gz" else path
    role = next((role for role, ends in _ENDINGS.items() if bare.suffix.lower() in ends), None)
    return bare.stem if role else path.name, role


def _only(role: str, stem: str, files: list[Path], given: PathLike) -> Path:
    candidates = [file for file in files if _split(file)[1] == role]
    candidates = [file for file in candidates if _split(file)[0] == stem] or candidates
    if len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(file.name for file in candidates[:_MOST_NAMED])
    if len(candidates) > _MOST_NAMED:
        listed += ", ..."
    cause = f"the {role} file could be any of {listed}"
    if not candidates:
        cause = f"found no {role} file ({', '.join(_ENDINGS[role])})"
    raise InputError(f"{cause}: give the core, time and stoch files", given)
