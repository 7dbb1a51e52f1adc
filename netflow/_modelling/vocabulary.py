"""What the name of a column or of an attribute means, in files, frames and graphs alike."""

import re
from collections.abc import Hashable

_NAMES = {
    "from": "source tail origin src start orig init u o a node1",
    "to": "target head destination dest dst end sink term v d b node2",
    "cost": "weight unitcost costperunit price length distance time traveltime freeflowtime",
    "capacity": "cap maxflow maxcapacity limit upper upperbound bandwidth",
    "demand": "amount volume quantity qty flow trips traffic value",
}
SYNONYMS = {role: (role, *names.split()) for role, names in _NAMES.items()}
ROLES = {name: role for role, names in SYNONYMS.items() for name in names}
CURVE = {
    "free_flow_time": ("freeflowtime", "fftt", "fft", "t0"),
    "b": ("b", "alpha", "bprb", "bpralpha"),
    "power": ("power", "beta", "bprpower", "bprbeta"),
}
# The volume-delay function in GMNS link tables. A digit at the end numbers the period.
GMNS = {
    role: (f"vdf{word}", f"vdf{word}1")
    for role, word in {
        "free_flow_time": "fftt",
        "b": "alpha",
        "power": "beta",
        "capacity": "cap",
    }.items()
}

# Words that may stand around "min" or "max" in a limit on flow, which "max_speed" is not.
_FLOW = (
    "(?:flow|capacity|cap|bound|limit|volume|vol|load|throughput|quantity|qty|amount|traffic|"
    "units|tons|tonnes|demand|shipment|bandwidth|at)*"
)
_KINDS = {
    "lower": f"{_FLOW}(?:min|minimum|minimal|lower|low|lb|least|require(?:d|ment)){_FLOW}|demand",
    "capacity": f"{_FLOW}(?:max|maximum|maximal|upper|ub|most|limit|cap|capacity|bandwidth){_FLOW}",
    "curve": "(?:vdf|bpr).*|.*(?:vdf|bpr)|(?:alpha|beta)[0-9]|exponent|"
    "(?:delay|congestion|latency)(?:factor|coef.*|exponent|power|curve|function|alpha|beta|slope)",
}


def key(name: Hashable) -> str:
    """A name without its case, unit and punctuation: 'From node (id)' is 'from'."""
    text = re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", str(name).lower())[0])
    return text if text in ROLES else re.sub(r"^(arc|link|edge|node)|(node|zone)?(id)?$", "", text)


def words(name: Hashable) -> list[str]:
    """The words of a name in snake case, camel case or prose."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def meaning(name: Hashable) -> str | None:
    """What a name plainly says of a limit or a delay.

    That is "lower" for a least flow, "capacity", a field of `BPR`, "curve" for another part of a
    delay curve, or None.
    """
    word = key(name)
    for role, known in (*CURVE.items(), *GMNS.items()):
        if word in known:
            return role
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, word)), None)
