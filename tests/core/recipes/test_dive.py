"""`solve_integer` with an oracle, with whole costs, and with a start."""

import numpy as np
import pytest
from pytest import approx

import pdcgm_core as core
from examples import routing
from tests.generators import classics

WIDTHS, DEMANDS = np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])
PATTERNS = np.array([each for each in np.ndindex(3, 3, 4, 8) if WIDTHS @ each <= 100])
ROLLS = core.Master(DEMANDS, np.inf, multiplicity=())


def best_pattern(duals):
    return core.Column(1, PATTERNS[np.argmax(PATTERNS @ duals)])


def assert_is_plan(master, plan):
    activity = plan.columns.matrix @ plan.weights
    assert (plan.weights % 1 == 0).all() and plan.columns.costs @ plan.weights == plan.objective
    assert (master.row_lower <= activity).all() and (activity <= master.row_upper).all()
    if master.n_blocks:
        assert (np.bincount(plan.columns.blocks, plan.weights) == master.multiplicity).all()


@pytest.mark.parametrize(
    "model",
    [
        classics.cutting_stock(5, n_widths=20),
        classics.bin_packing(0, n_items=50),
        classics.generalised_assignment(0, n_agents=5, n_jobs=30),
    ],
    ids=["cutting stock", "bin packing", "assignment"],
)
def test_a_dive_ends_near_the_bound(model):
    master = model.master()
    relaxed = core.solve(master, model.oracle)
    plan = core.solve_integer(master, relaxed, oracle=model.oracle, integral_costs=True)
    assert_is_plan(master, plan)
    assert plan.bound == np.ceil(relaxed.bound - 1e-6) and plan.objective <= 1.03 * plan.bound


def test_a_dive_maximises():
    model = classics.generalised_assignment(0, n_agents=5, n_jobs=30)
    master = core.Master(1, model.row_upper, multiplicity=[1] * 5, maximize=True, offset=0.5)

    def oracle(duals):
        costs, jobs, agents = model.price(-duals)
        return core.Columns(-costs, jobs.T, agents)

    plan = core.solve_integer(
        master, core.solve(master, oracle), oracle=oracle, integral_costs=True
    )
    assert plan.bound % 1 == 0.5 and 1.03 * plan.bound <= plan.objective <= plan.bound


def test_a_dive_gets_by_with_routes_that_may_visit_twice():
    model = classics.vehicle_routing(0, n_customers=25, capacity=20)
    master = model.master()
    plan = core.solve_integer(master, core.solve(master, model.oracle), oracle=model.oracle)
    assert_is_plan(master, plan)


def test_an_oracle_is_told_the_room_that_is_left():
    master, rooms = core.Master(DEMANDS, DEMANDS, multiplicity=()), []

    class Bounded:
        def price(self, query):
            rooms.append(query.room)
            fitting = PATTERNS[(query.room >= PATTERNS).all(axis=1)]
            return core.Pricing(core.Column(1, fitting[np.argmax(fitting @ query.duals)]))

    plan = core.solve_integer(master, core.solve(master, best_pattern), oracle=Bounded())
    assert_is_plan(master, plan)
    assert plan.objective == 453
    assert (rooms[0] == DEMANDS).all() and (np.min(rooms, axis=0) < 3).all()


def test_whole_costs_round_the_bound_up():
    plan = core.solve_integer(ROLLS, core.solve(ROLLS, best_pattern), integral_costs=True)
    assert (plan.status, plan.objective, plan.bound, plan.gap) == ("optimal", 453, 453, 0)


def test_a_continuous_cost_keeps_the_bound_from_rounding():
    bought = core.Variables([0.3], np.eye(4)[:, 3:])
    master = core.Master(DEMANDS, np.inf, multiplicity=(), variables=bought)
    relaxed = core.solve(master, best_pattern)
    assert core.solve_integer(master, relaxed, integral_costs=True).bound == relaxed.bound


def test_a_false_declaration_of_whole_costs_is_refused():
    relaxed = core.solve(ROLLS, lambda duals: core.Column(1.5, best_pattern(duals).coefficients))
    with pytest.raises(ValueError, match=r"a column costs 1\.5"):
        core.solve_integer(ROLLS, relaxed, integral_costs=True)


def test_a_bound_that_a_plan_refutes_is_dropped():
    def one_width(duals):
        counts = 100 // WIDTHS
        return core.Column(1, counts * (np.arange(4) == np.argmax(counts * duals)))

    plan = core.solve_integer(ROLLS, core.solve(ROLLS, one_width), oracle=best_pattern)
    assert (plan.status, plan.bound) == ("stalled", -np.inf) and "not exact" in plan.message


@pytest.mark.parametrize("time_limit", [0, None])
def test_an_integer_start_is_never_lost(time_limit):
    model = classics.generalised_assignment(6, n_agents=6, n_jobs=36)
    known = np.eye(6)[:, list(map(int, "452114213135224140555205353220341403"))]
    rng = np.random.default_rng(6)
    _, costs = rng.integers(5, 26, (6, 36)), rng.integers(10, 51, (6, 36))
    start, master = core.Columns((costs * known).sum(axis=1), known.T, range(6)), model.master()
    relaxed = core.solve(master, model.oracle, columns=start)
    plan = core.solve_integer(master, relaxed, time_limit=time_limit)
    assert_is_plan(master, plan)
    assert plan.objective <= start.costs.sum()
    assert time_limit is None or plan.stage == "start"


def test_an_interrupt_ends_the_dive_and_an_error_passes():
    relaxed = core.solve(ROLLS, best_pattern)

    def raising(error):
        def oracle(duals):
            raise error

        return oracle

    stopped = core.solve_integer(ROLLS, relaxed, oracle=raising(KeyboardInterrupt))
    assert stopped.status == "interrupted"
    with pytest.raises(ZeroDivisionError):
        core.solve_integer(ROLLS, relaxed, oracle=raising(ZeroDivisionError))


def test_the_labelling_oracle_finds_the_best_route():
    """Against every order of the customers, of whom only eight have a price."""
    duals = np.r_[np.random.default_rng(0).uniform(20, 90, 8), np.zeros(22)]

    def least(stops, clock, load):
        here, column = (0, *stops)[-1], routing.as_column(stops)
        values = [column.cost - duals @ column.coefficients]
        for there in set(range(1, 9)) - set(stops):
            arrival = max(clock + routing.minutes[here][there], routing.opens[there])
            fuller = load + routing.parcels[there]
            if arrival <= routing.closes[there] and fuller <= routing.CAPACITY:
                values.append(least((*stops, there), arrival + routing.UNLOADING, fuller))
        return min(values)

    best = routing.best_routes(duals)[0]
    assert best.cost - duals @ best.coefficients == approx(least((), 0, 0))
