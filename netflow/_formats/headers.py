"""What the columns of a table mean."""

import re

from pdcgm_core import TextFile

from .._modelling.spelling import nearest
from .draft import warn

_NAMES = {
    "from": "source tail origin src start orig init u o a node1",
    "to": "target head destination dest dst end sink term v d b node2",
    "cost": "weight unitcost costperunit price length distance time traveltime freeflowtime",
    "capacity": "cap maxflow maxcapacity limit upper upperbound bandwidth",
    "demand": "amount volume quantity qty flow trips traffic value",
}
_EXTRAS = {
    "free_flow_time": "freeflowtime fftt fft t0",
    "b": "b alpha bprb bpralpha",
    "power": "power beta bprpower bprbeta",
    "toll": "toll",
    "distance": "distance length",
}
_SYNONYMS = {role: (role, *names.split()) for role, names in _NAMES.items()}
ROLES = {name: role for role, names in _SYNONYMS.items() for name in names}
# Columns that would change the problem if they were read.
_UNSUPPORTED = {
    "cost": "lower lowerbound min minflow mincapacity commodity oneway twoway directed direction "
    "bidirectional undirected",
    "demand": "unmetcost penalty",
}
_SHORTEST_WORD = 4  # letters, below which a name resembles too many others


def key(name: str) -> str:
    """A header without its case, unit and punctuation: 'From node (id)' is 'from'."""
    text = re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", name.lower())[0])
    return text if text in ROLES else re.sub(r"^(arc|link|edge|node)|(node|zone)?(id)?$", "", text)


class Header:
    """Finds the two ends and the `quantities`, of which the first must be present.

    `weights` is None for a table of demands. In one of arcs, it says which extras are wanted.

    Attributes
    ----------
    columns : dict
        The index of each role that was found.
    """

    def __init__(
        self,
        file: TextFile,
        line: int,
        names: list[str],
        quantities: tuple[str, ...],
        weights: dict[str, float] | None,
    ) -> None:
        self._file, self._line, self._names = file, line, names
        self._keys, self._quantities = [key(name) for name in names], quantities
        self.columns: dict[str, int] = {}
        self._take("from", _SYNONYMS["from"])
        self._take("to", _SYNONYMS["to"])
        for role, words in _EXTRAS.items():
            if weights is not None and weights.get(role, True):
                self._take(role, tuple(words.split()))
        for role in quantities:
            self._take_quantity(role)
        for role in ("from", "to", quantities[0]):
            if role not in self.columns:
                likely = [repr(names[i]) for i in self._unused() if self._resembles(i, role)]
                advice = f": rename {' or '.join(likely)} if that is it" if likely else ""
                raise file.error(f"the header has no column {role!r}{advice}", line)

    def warn_of_likely_columns(self) -> None:
        for index in self._unused():
            if cause := self._why_likely(index):
                name = self._names[index]
                warn(self._file, f"the column {name!r} is ignored{cause}", self._line)

    def _take_quantity(self, role: str) -> None:
        if role == "cost" and "free_flow_time" in self.columns and "cost" not in self._keys:
            self.columns[role] = self.columns["free_flow_time"]
        else:
            self._take(role, _SYNONYMS[role])

    def _take(self, role: str, words: tuple[str, ...]) -> None:
        keys, unused = self._keys, self._unused()
        found = [index for index in unused if keys[index] == words[0]]
        found = found or [index for index in unused if keys[index] in words]
        found = [index for index in found if len(keys[index]) > 1] or found
        if len(found) > 1:
            names = " and ".join(repr(self._names[index]) for index in found)
            cause = f"{names} could each be the column {role!r}: give that name to just one"
            raise self._file.error(cause, self._line)
        if found:
            self.columns[role] = found[0]

    def _unused(self) -> list[int]:
        return [index for index in range(len(self._keys)) if index not in self.columns.values()]

    def _why_likely(self, index: int) -> str | None:
        word, main = self._keys[index], self._quantities[0]
        if word in _UNSUPPORTED[main].split():
            return ", as nothing of its kind is read"
        for role in self._quantities:
            if not self._resembles(index, role):
                continue
            if role not in self.columns:
                return f": name it {role!r} if it is that"
            return f", and {self._names[self.columns[role]]!r} is taken for the {role}"
        if main == "cost" and word == "toll":
            return ": give toll_weight to put it into the cost"
        if main == "cost" and word not in ROLES:
            missing = [role for role in ("power", "free_flow_time") if role not in self.columns]
            for role in missing:
                if nearest(word, [w for w in _EXTRAS[role].split() if len(w) >= _SHORTEST_WORD]):
                    return f": name it {role!r} if it is that"
        return None

    def _resembles(self, index: int, role: str) -> bool:
        """Whether a name holds or misspells the role's, or a synonym if that is all there is."""
        word, taken = self._keys[index], self.columns.get(role)
        wanted = [each for each in _SYNONYMS[role] if len(each) >= _SHORTEST_WORD]
        if taken is not None and self._keys[taken] in (role, "freeflowtime"):
            wanted = [role]
        parts = re.findall(
            r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self._names[index]).lower()
        )
        if any(each in word for each in wanted):
            return True
        if taken is None and any(len(part) > 1 and ROLES.get(part) == role for part in parts):
            return True
        return any(nearest(part, wanted) for part in (word, *parts) if len(part) >= _SHORTEST_WORD)
