"""What the columns of a table mean."""

from pdcgm_core import TextFile

from .._modelling.spelling import nearest
from .._modelling.vocabulary import CURVE, GMNS, ROLES, SYNONYMS, key, meaning, words
from .draft import warn

_EXTRAS = CURVE | {"toll": ("toll",), "distance": ("distance", "length")}
# Columns that would change the problem if they were read.
_UNSUPPORTED = {
    "cost": "commodity oneway twoway directed direction dirflag bidirectional undirected",
    "demand": "unmetcost penalty maxhops hoplimit maxpathlength",
}
_SHORTEST_WORD = 4  # letters, below which a name resembles too many others
_COSTS = ("cost", "weight", "price")  # unlike a length, they rival a free-flow time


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
        self._take("from", SYNONYMS["from"])
        self._take("to", SYNONYMS["to"])
        for role, synonyms in _EXTRAS.items():
            if weights is not None and weights.get(role, True):
                self._take(role, synonyms)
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
            self._take(role, SYNONYMS[role])

    def _take(self, role: str, synonyms: tuple[str, ...]) -> None:
        keys, unused = self._keys, self._unused()
        found = [index for index in unused if keys[index] == synonyms[0]]
        found = found or [index for index in unused if keys[index] in synonyms]
        found = found or [index for index in unused if keys[index] in GMNS.get(role, ())][:1]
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
        kind = meaning(self._names[index])
        is_least_flow = kind == "lower" and (main, word) != ("demand", "demand")
        if is_least_flow or word in _UNSUPPORTED[main].split():
            return ", as nothing of its kind is read"
        for role in self._quantities:
            if kind != role and not self._resembles(index, role):
                continue
            if role not in self.columns:
                return f": name it {role!r} if it is that"
            return f", and {self._names[self.columns[role]]!r} is taken for the {role}"
        if main == "cost" and word == "toll":
            return ": give toll_weight to put it into the cost"
        if main == "demand" and kind == "capacity":
            return ", as nothing of its kind is read"
        if main == "cost" and (cause := self._why_traffic(word, kind)):
            return cause
        if main == "cost" and word not in ROLES:
            missing = [role for role in ("power", "free_flow_time") if role not in self.columns]
            for role in missing:
                if nearest(word, [w for w in _EXTRAS[role] if len(w) >= _SHORTEST_WORD]):
                    return f": name it {role!r} if it is that"
        return None

    def _why_traffic(self, word: str, kind: str | None) -> str | None:
        """Why a column may bear on the delays, or on what a GMNS table means by its numbers."""
        if kind in self.columns:
            return f", and {self._names[self.columns[kind]]!r} is taken for {kind!r}"
        if kind == "curve":
            return ", as a delay curve has only 'b', 'power' and 'free_flow_time'"
        is_gmns = "from_node_id" in map(str.lower, self._names) or any(
            each.startswith("vdf") for each in self._keys
        )
        by_lane = "capacity" in self.columns and self._keys[self.columns["capacity"]] == "capacity"
        if is_gmns and word == "lanes" and by_lane:
            return ", though GMNS gives the capacity of one lane"
        if is_gmns and word == "freespeed" and "free_flow_time" not in self.columns:
            return ": add the column 'free_flow_time' if the cost is to be a time"
        return None

    def _resembles(self, index: int, role: str) -> bool:
        """Whether a name holds or misspells the role's, or a synonym if that is all there is."""
        word, taken = self._keys[index], self.columns.get(role)
        wanted = [each for each in SYNONYMS[role] if len(each) >= _SHORTEST_WORD]
        if taken is not None and self._keys[taken] == role:
            wanted = [role]
        elif taken is not None and self._keys[taken] == "freeflowtime":
            wanted = list(_COSTS)
        parts = words(self._names[index])
        if any(each in word for each in wanted):
            return True
        if taken is None and any(len(part) > 1 and ROLES.get(part) == role for part in parts):
            return True
        return any(nearest(part, wanted) for part in (word, *parts) if len(part) >= _SHORTEST_WORD)
