"""Finding the three SMPS files from one path."""

import os
from pathlib import Path

from pdcgm_core import InputError, TextFile

_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch"),
}
_LIST_ENDING = ".smps"
_MOST_NAMED = 4  # files in a message

PathLike = str | os.PathLike[str]


def find_files(core: PathLike, time: PathLike | None, stoch: PathLike | None) -> list[PathLike]:
    """Fill in each file not given: by its stem, as the folder's only one, or from a list file."""
    if time is not None and stoch is not None:
        return [core, time, stoch]
    listing = _listing(Path(core))
    if listing != Path(core):
        try:
            return _by_endings(core, time, stoch)
        except InputError:
            if listing is None:
                raise
    listed = _listed(listing)
    if time is not None and _split(Path(time))[1] == "stoch":
        return [*listed[:2], time]
    return [listed[0], time or listed[1], stoch or listed[2]]


def _by_endings(core: PathLike, time: PathLike | None, stoch: PathLike | None) -> list[PathLike]:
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


def _listing(path: Path) -> Path | None:
    """The list file that a path means: itself, or one with its stem, or its folder's only one."""
    if path.is_dir():
        lists = [file for file in path.glob("[!.]*") if file.suffix.lower() == _LIST_ENDING]
        return lists[0] if len(lists) == 1 else None
    if path.suffix.lower() == _LIST_ENDING:
        return path
    with_stem = Path(f"{path}{_LIST_ENDING}")
    return with_stem if with_stem.is_file() and not path.exists() else None


def _listed(listing: Path) -> list[Path]:
    """The three files that a list names, by their endings or else in the usual order."""
    text = TextFile(listing)
    lines = [(number, line.strip()) for number, line in text.lines if line.strip()[0] not in "*#"]
    if len(lines) == 1:
        lines = [(lines[0][0], word) for word in lines[0][1].split()]
    if len(lines) != len(_ENDINGS):
        cause = f"expected the names of the core, time and stoch files, not {len(lines)} names"
        raise text.error(cause, text.lines[-1][0])
    files = [listing.parent / name for _, name in lines]
    for file, (number, name) in zip(files, lines, strict=True):
        if not os.path.isfile(file):
            raise text.error(f"there is no file {name[:80]!r}", number)
    by_role = {_split(file)[1]: file for file in files}
    return [by_role[role] for role in _ENDINGS] if by_role.keys() == _ENDINGS.keys() else files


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
    advice = "give the core, time and stoch files"
    if not any(_split(file)[1] in ("time", "stoch") for file in files):
        advice += ", or --first-stage for a folder with a model for each scenario"
    raise InputError(f"{cause}: {advice}", given)
