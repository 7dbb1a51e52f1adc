"""Cutting stock with your own oracle: heuristic pricing, exact pricing, then whole rolls."""

import numpy as np

import pdcgm_core as core


def cutting_stock(roll, widths, demands):
    """The master, and a heuristic and an exact oracle whose columns are cutting patterns."""
    widths = np.asarray(widths)

    def greedy(duals):
        pattern, room = np.zeros(len(widths), dtype=int), roll
        for item in np.argsort(-duals / widths):
            pattern[item], room = divmod(room, widths[item])
        return core.Column(1.0, pattern, payload=pattern)

    def knapsack(duals):
        value, last = np.zeros(roll + 1), np.full(roll + 1, -1)
        for item, width in enumerate(widths):
            for start in range(width, roll + 1, width):
                rooms = np.arange(start, min(start + width, roll + 1))
                rooms = rooms[value[rooms - width] + duals[item] > value[rooms]]
                value[rooms], last[rooms] = value[rooms - width] + duals[item], item
        pattern, room = np.zeros(len(widths), dtype=int), roll
        while last[room] >= 0:
            pattern[last[room]] += 1
            room -= widths[last[room]]
        return core.Column(1.0, pattern, payload=pattern)

    return core.Master(demands, np.inf, multiplicity=()), greedy, knapsack


def random_orders(count, seed=0):
    """A roll of 1,000, and `count` widths with their demands."""
    rng = np.random.default_rng(seed)
    return 1000, rng.choice(np.arange(50, 600), count, replace=False), rng.integers(5, 60, count)


if __name__ == "__main__":
    roll, widths, demands = random_orders(15)
    master, greedy, knapsack = cutting_stock(roll, widths, demands)
    relaxed = core.solve(master, core.HeuristicFirst(master, greedy, knapsack))
    whole = core.solve_integer(master, relaxed, oracle=knapsack, integral_costs=True)
    print(f"At least {relaxed.bound:.2f} rolls are needed, and {whole.objective:.0f} will do:")
    for column, rolls in whole.used():
        print(f"{rolls:4.0f} x {np.repeat(widths, column.payload).tolist()}")
