"""A referee for small linear models that never rounds, and shares no code with the product.

`solve_exactly` finds the truth, `wrong_claim` holds a result against it, and `mixed_sizes`,
`mixed_bounds` and `mixed_model` draw numbers as modellers mix them. A model is anything with the
attributes of `LinearModel`; its numbers may be fractions.
"""

import heapq
import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

ROW_TOLERANCE = Fraction(1, 10**7)  # of a row's own limit and its own terms at the point
ROUNDING = Fraction(1, 10**12)  # of a sum's terms: what doubles may lose over a whole solve
LAST_DIGITS = Fraction(1, 2**52)  # of a row's terms: one unit in their last place
ZERO_SHARE = Fraction(1, 10**6)  # of the smallest cost: the divisor of a gap at an optimum of 0
NO_LIMIT = 1e9  # what modellers write for "none"


def solve_exactly(model, max_nodes=2000):
    """The status, the optimum and an optimal point, in fractions.

    The status is "optimal", "infeasible", "unbounded" or, after `max_nodes` nodes of branch and
    bound, "undecided". Only "optimal" comes with an optimum and a point; the others give None.
    """
    sign = _sign(model)
    costs = [sign * Fraction(cost) for cost in model.costs]
    status, x = _branch_and_bound(model, costs, max_nodes)
    if status == "ray":  # with rational data, one whole point then makes the model unbounded
        status, _ = _branch_and_bound(model, [0] * len(costs), max_nodes)
        return {"optimal": "unbounded"}.get(status, status), None, None
    if status != "optimal":
        return status, None, None
    return status, sum(_cost_terms(model, x)), x


def _branch_and_bound(model, costs, max_nodes):
    """Best bound first. The status "ray" says that the relaxation is unbounded."""
    whole = np.flatnonzero(model.integer).tolist()
    order = itertools.count()
    nodes = [(-math.inf, 0, next(order), 0, _Simplex(model, costs))]
    best, best_cost = None, math.inf
    while nodes and nodes[0][0] < best_cost:
        if max_nodes == 0:
            return "undecided", None
        max_nodes -= 1
        *_, depth, node = heapq.heappop(nodes)
        if not node.make_feasible():
            continue
        if not node.push(node.COST, -1):
            return "ray", None
        cost = node.value[node.COST]
        if cost >= best_cost:
            continue
        split = [j for j in whole if node.value[j].denominator > 1]
        if not split:
            best, best_cost = [node.value[j] for j in range(len(costs))], cost
            continue
        j = split[depth % len(split)]
        below, above = node.copy(), node.copy()
        below.upper[j] = math.floor(node.value[j])
        above.lower[j] = math.ceil(node.value[j])
        tie = abs(depth - len(whole))  # dive among equals, but not for ever
        for child in (below, above):
            heapq.heappush(nodes, (cost, tie, next(order), depth + 1, child))
    return ("infeasible" if best is None else "optimal"), best


class _Simplex:
    """The simplex method for bounded variables: the columns, each row's activity, and the cost.

    `equations[b]` holds whole numbers `a` with ``sum(a[v] * value[v]) == 0``, in which b is the
    only basic variable. It is replaced but never changed, so that copies can share it.
    """

    COST = -1

    def __init__(self, model, costs):
        n = len(costs)
        self.lower = dict(enumerate(map(_exact, [*model.lower, *model.row_lower])))
        self.upper = dict(enumerate(map(_exact, [*model.upper, *model.row_upper])))
        self.lower[self.COST], self.upper[self.COST] = -math.inf, math.inf
        self.value = {j: Fraction(min(max(0, self.lower[j]), self.upper[j])) for j in range(n)}
        self.equations = {}
        objective = {j: cost for j, cost in enumerate(costs) if cost}
        for basic, row in [(self.COST, objective), *enumerate(_rows(model), n)]:
            self.value[basic] = Fraction(sum(a * self.value[j] for j, a in row.items()))
            scale = math.lcm(*(a.denominator for a in row.values()))
            self.equations[basic] = {j: int(a * scale) for j, a in row.items()} | {basic: -scale}

    def copy(self):
        twin = object.__new__(_Simplex)
        vars(twin).update({name: dict(table) for name, table in vars(self).items()})
        return twin

    def make_feasible(self):
        """Push each variable into its bounds, while those that are inside theirs stay there."""
        if any(self.lower[v] > self.upper[v] for v in self.value):
            return False
        for v in self.value:
            if self.value[v] < self.lower[v]:
                self.push(v, 1, self.lower[v])
            elif self.value[v] > self.upper[v]:
                self.push(v, -1, self.upper[v])
            if not self.lower[v] <= self.value[v] <= self.upper[v]:
                return False
        return True

    def push(self, goal, way, target=None):
        """Move `goal` up (`way` 1) or down (-1) to `target` or its extreme; False on a ray."""
        stuck = False
        while self.value[goal] != target:
            moves = self._moves(goal, way)
            if not moves:
                break
            # Bland's rule after a step of zero, so that there is no cycle.
            entering, direction, _ = min(moves) if stuck else max(moves, key=lambda move: move[2])
            rates = {entering: Fraction(direction)}
            for basic, equation in self.equations.items():
                if entering in equation:
                    rates[basic] = Fraction(-direction * equation[entering], equation[basic])
            stops = {v: self._bound_ahead(v, rate) for v, rate in rates.items()} | {goal: target}
            steps = [
                ((stop - self.value[v]) / rates[v], v)
                for v, stop in stops.items()
                if stop is not None
            ]
            if not steps:
                return False
            step, leaving = min(steps)
            for v, rate in rates.items():
                self.value[v] += step * rate
            if leaving != entering:
                self._pivot(leaving, entering)
            stuck = step == 0
        return True

    def _moves(self, goal, way):
        """The variable, direction and weight of each nonbasic move that takes `goal` its way."""
        if goal not in self.equations:
            return [(goal, way, 1)]
        equation = self.equations[goal]
        moves = []
        for v, a in equation.items():
            direction = way if (a > 0) != (equation[goal] > 0) else -way
            if v != goal and self._bound_ahead(v, direction) != self.value[v]:
                moves.append((v, direction, abs(a)))
        return moves

    def _bound_ahead(self, v, rate):
        """The bound that stops `v`, or None: a bound that it has yet to meet stops nothing."""
        if rate > 0:
            return self.upper[v] if self.value[v] <= self.upper[v] < math.inf else None
        return self.lower[v] if self.value[v] >= self.lower[v] > -math.inf else None

    def _pivot(self, leaving, entering):
        pivot = self.equations.pop(leaving)
        for basic, equation in self.equations.items():
            if entering in equation:
                common = math.gcd(pivot[entering], equation[entering])
                p, q = pivot[entering] // common, equation[entering] // common
                new = {v: p * equation.get(v, 0) - q * pivot.get(v, 0) for v in equation | pivot}
                common = math.gcd(*new.values())
                self.equations[basic] = {v: a // common for v, a in new.items() if a}
        self.equations[entering] = pivot


def _exact(number):
    if isinstance(number, Fraction):
        return number
    return float(number) if math.isinf(number) else Fraction(float(number))


def _sign(model):
    return -1 if model.maximize else 1


def _rows(model):
    dense = model.matrix.toarray() if hasattr(model.matrix, "toarray") else model.matrix
    return [{j: _exact(a) for j, a in enumerate(row) if a} for row in dense]


def _cost_terms(model, x):
    terms = [Fraction(cost) * value for cost, value in zip(model.costs, x, strict=True)]
    return [Fraction(model.offset), *terms]


def wrong_claim(model, result, x, tol, truth=None):
    """What is false in `result` (its status, objective and bound) and its point `x`, or None.

    `x` may be None. `truth` is the answer of `solve_exactly`, where the caller has it already. If
    that is undecided, only the point and its objective are judged. A model that is infeasible
    only within the row tolerance may be called either way.
    """
    objective, bound = float(result.objective), float(result.bound)
    if result.status == "optimal" and (x is None or math.isinf(objective) or math.isinf(bound)):
        return "optimal without a point, an objective or a bound"
    if x is not None and (fault := _wrong_point(model, x, objective)):
        return fault
    return wrong_value(model, result, tol, truth or solve_exactly(model), x)


def wrong_value(model, result, tol, truth, x=None, costs=None):
    """As `wrong_claim`, for a caller that has judged the point.

    `costs` are those that the solver has seen, if it knows the model by generated columns only.
    """
    status, optimum, best = truth
    claim, sign = str(result.status), _sign(model)
    objective, bound = float(result.objective), float(result.bound)
    if math.isnan(objective) or math.isnan(bound):
        return f"the objective is {objective} and the bound is {bound}"
    if status == "undecided":
        return None
    if status == "infeasible":
        if claim == "unbounded" and solve_exactly(_loosened(model, x))[0] != "unbounded":
            return "unbounded, but it is infeasible"
        return None
    if claim in ("optimal", "infeasible", "unbounded") and claim != status:
        return f"{claim}, but it is {status}"
    if status == "unbounded":
        return f"a bound of {bound}, but it is unbounded" if sign * bound > -math.inf else None
    costs = [abs(Fraction(cost)) for cost in (model.costs if costs is None else costs) if cost]
    size = max(abs(optimum), ZERO_SHARE * min(costs, default=1))
    rounding = ROUNDING * (size + sum(map(abs, _cost_terms(model, best))))
    if sign * _exact(bound) > sign * optimum + rounding:
        return f"the bound {bound!r} passes the optimum {float(optimum)!r}"
    if claim == "optimal":
        allowed = Fraction(tol) * max(size, abs(Fraction(objective))) + rounding
        is_better = sign * (Fraction(objective) - optimum) < 0
        if is_better and x is not None and _holds_to_last_digits(model, x):
            return None
        if abs(Fraction(objective) - optimum) > allowed:
            return f"optimal at {objective!r}, but the optimum is {float(optimum)!r}"
    return None


def _holds_to_last_digits(model, x):
    """Whether x meets the rows as they were typed: 6 * 0.2 >= 1.2 may fail in binary."""
    point = [Fraction(float(value)) for value in x]
    for i, row in enumerate(_rows(model)):
        terms = [a * point[j] for j, a in row.items()]
        slack = LAST_DIGITS * sum(map(abs, terms))
        lower, upper = _exact(model.row_lower[i]), _exact(model.row_upper[i])
        if not lower - slack <= sum(terms) <= upper + slack:
            return False
    return all(np.less_equal(model.lower, x) & np.less_equal(x, model.upper))


def _wrong_point(model, x, objective):
    if np.shape(x) != np.shape(model.costs) or not np.isfinite(x).all():
        return f"x is not {len(model.costs)} finite numbers"
    point = [Fraction(float(value)) for value in x]
    for j, value in enumerate(point):
        if model.integer[j] and value.denominator > 1:
            return f"x[{j}] = {float(value)!r} is not whole"
        if _breaks([value], model.lower[j], model.upper[j]):
            return f"x[{j}] = {float(value)!r} is outside [{model.lower[j]}, {model.upper[j]}]"
    for i, row in enumerate(_rows(model)):
        terms = [a * point[j] for j, a in row.items()]
        lower, upper = model.row_lower[i], model.row_upper[i]
        if _breaks(terms, lower, upper):
            return f"row {i} is {float(sum(terms))!r}, outside [{lower}, {upper}]"
    if math.isfinite(objective):
        terms = _cost_terms(model, point)
        if abs(Fraction(objective) - sum(terms)) > ROW_TOLERANCE * sum(map(abs, terms)):
            return f"the objective is {objective!r}, but x costs {float(sum(terms))!r}"
    return None


def _widened(terms, lower, upper):
    """The limits, each moved out by the row tolerance."""
    size = sum(map(abs, terms))
    lower, upper = _exact(lower), _exact(upper)
    return lower - ROW_TOLERANCE * (abs(lower) + size), upper + ROW_TOLERANCE * (abs(upper) + size)


def _breaks(terms, lower, upper):
    lower, upper = _widened(terms, lower, upper)
    return not lower <= sum(terms) <= upper


def _loosened(model, x):
    """The model with its rows widened by their tolerance at `x`, or where the search gave up."""
    if x is None:
        search = _Simplex(model, [0] * len(model.costs))
        search.make_feasible()
        x = search.value
    limits = [
        _widened([a * Fraction(x[j]) for j, a in row.items()], lower, upper)
        for row, lower, upper in zip(_rows(model), model.row_lower, model.row_upper, strict=True)
    ]
    wide = {"row_lower": [each[0] for each in limits], "row_upper": [each[1] for each in limits]}
    return SimpleNamespace(**vars(model) | wide)


def mixed_sizes(rng, shape, share=0.2, signed=False, exponents=(-6, 9)):
    """Whole numbers from 1 to 9, of which a `share` are replaced by sizes from 1e-6 to 1e9.

    For penalties and big-M entries alone, pass ``exponents=(4, 9)``.
    """
    digits = rng.integers(1, 10, shape).astype(float)
    low, high = exponents
    odd = np.minimum(digits * 10.0 ** rng.integers(low, high + 1, shape), 10.0**high)
    values = np.where(rng.random(shape) < share, odd, digits)
    return values * rng.choice([-1, 1], shape) if signed else values


def mixed_bounds(rng, size, share=0.2):
    """Lower and upper bounds: mostly from 0, and some free, fixed, or with 1e9 for "none"."""
    lower = rng.choice([0, -3, 1, -NO_LIMIT, -np.inf], size, p=[0.7, 0.08, 0.07, 0.05, 0.1])
    near = np.maximum(lower, 0) + mixed_sizes(rng, size, share) * (rng.random(size) < 0.9)
    return lower, np.where(rng.random(size) < 0.5, near, rng.choice([NO_LIMIT, np.inf], size))


def mixed_model(rng, m, n, share=0.2, density=0.4, integer=0.0):
    """The keyword arguments of a `LinearModel` whose rows mostly hold at a whole point."""
    matrix = mixed_sizes(rng, (m, n), share, signed=True) * (rng.random((m, n)) < density)
    lower, upper = mixed_bounds(rng, n, share)
    activity = matrix @ np.clip(rng.integers(-2, 5, n), lower, np.floor(upper))
    slack = mixed_sizes(rng, (2, m), share) * rng.choice([0, 1, -1], (2, m), p=[0.3, 0.67, 0.03])
    sense = rng.choice(["<=", ">=", "=", "range"], m, p=[0.4, 0.3, 0.15, 0.15])
    slack[:, sense == "="] = 0
    return {
        "costs": mixed_sizes(rng, n, share, signed=True) * (rng.random(n) < 0.85),
        "matrix": matrix,
        "row_lower": np.where(sense == "<=", -np.inf, activity - slack[0]),
        "row_upper": np.where(sense == ">=", np.inf, activity + slack[1]),
        "lower": lower,
        "upper": upper,
        "integer": rng.random(n) < integer,
        "offset": float(rng.choice([0, 0, 7])),
        "maximize": bool(rng.random() < 0.3),
    }
