"""What steps cost, from their counts alone, so that choices repeat exactly.

The unit is about a second of one core. Only ratios matter, and a factor of two does no harm.
"""

_SOLVE, _SOLVE_PER_VARIABLE = 1e-4, 4e-7  # calling HiGHS, and passing over the LP's vectors
_PIVOT, _PIVOT_PER_VARIABLE = 8e-6, 4e-9
_PASS = 1e-3  # the fixed cost of pricing a block of scenarios
_VALUE = 1e-8  # one number through a few array operations
_PRODUCT = 1e-10  # one multiplication within a matrix product
_MASTER = 4e-3  # the fixed cost of a master's interior point steps
_MASTER_STEPS = 8
_WHOLE_PER_ENTRY = 9e-6  # for HiGHS on a deterministic equivalent of the following size
_WHOLE_SIZE = 150_000
_WHOLE_GROWTH = 1.45  # the power of the size with which that grows
_BRANCHING = 20.0  # how many times more that is with integer columns
_LEAST_BRANCHING = 0.05


def lp_work(n_variables: int, n_solves: int, n_pivots: int) -> float:
    solve = _SOLVE + _SOLVE_PER_VARIABLE * n_variables
    return n_solves * solve + n_pivots * (_PIVOT + _PIVOT_PER_VARIABLE * n_variables)


def array_work(n_values: int, n_products: int = 0) -> float:
    return _PASS + _VALUE * n_values + _PRODUCT * n_products


def master_work(n_columns: int, height: float) -> float:
    """For columns of `height` entries each."""
    step = _VALUE * n_columns * (height + _MASTER_STEPS) + _PRODUCT * n_columns * height**2
    return _MASTER + _MASTER_STEPS * step


def whole_work(size: int, is_integer: bool = False) -> float:
    work = _WHOLE_PER_ENTRY * _WHOLE_SIZE * (size / _WHOLE_SIZE) ** _WHOLE_GROWTH
    return _LEAST_BRANCHING + _BRANCHING * work if is_integer else work
