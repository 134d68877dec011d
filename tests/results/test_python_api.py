"""`solve` and the `Solution` that it returns."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import adaptsolve
from adaptsolve import InputError


def test_public_names():
    assert dir(adaptsolve) == sorted(adaptsolve.__all__)
    assert all(callable(getattr(adaptsolve, name)) for name in ("solve", "load", "study"))
    assert not hasattr(adaptsolve, "Solver")


def test_steady_values_broadcast_and_are_nan_outside(steady_solution):
    x, y = np.linspace(0, 2, 7)[:, None], np.linspace(0, 1, 5)
    assert steady_solution(x, y) == pytest.approx(300 + 2 * x**3 + x * y**2, abs=0.02)
    assert isinstance(steady_solution(1, 0.5), float)
    assert np.isnan(steady_solution([3, np.nan], 0.5)).all()
    assert steady_solution([], []).shape == (0,)


def test_heat_values_at_and_between_output_times(heat_solution):
    t = np.array([0, 0.1, 0.25, 0.5, 0.7, 1, 1 + 2e-16])
    assert heat_solution(0.5, 0.5, t) == pytest.approx(1 + t**2, abs=0.01)
    assert np.isnan(heat_solution(2, 2, [0.3, 0.5])).all()
    assert [(probe.x, probe.t) for probe in heat_solution.probes] == [
        (x, t) for t in (0.5, 1) for x in (0.5, 0.25)
    ]


def test_a_steady_solution_takes_no_time(steady_solution):
    with pytest.raises(InputError, match="steady"):
        steady_solution(1, 0.5, 0)
    with pytest.raises(InputError, match="broadcast"):
        steady_solution([1, 2], [1, 2, 3])


@pytest.mark.parametrize("t", [None, -0.1, 1.1, np.nan])
def test_a_heat_solution_needs_a_time_that_it_covers(heat_solution, t):
    with pytest.raises(InputError, match=r"^t\b"):
        heat_solution(0.5, 0.5, t)


def test_outflows_are_those_of_the_exact_solution(steady_solution):
    outflows = {flux.boundary: flux.outflow for flux in steady_solution.fluxes}
    exact = {"bottom": 0, "right": -24 - 1 / 3, "top": -4, "left": 1 / 3}
    assert outflows == pytest.approx(exact, abs=0.1)


def test_a_solution_describes_itself_and_pickles(steady_solution):
    assert repr(steady_solution).startswith("<Solution of 'cubic': converged")
    assert str(steady_solution).startswith("Cubic plate: converged")
    assert pickle.loads(pickle.dumps(steady_solution))(1, 1) == steady_solution(1, 1)


def test_parameters_and_rounds(workdir):
    rounds = []
    solution = adaptsolve.solve("lshape", parameters={"f": 3}, on_round=rounds.append)
    assert solution.energy == pytest.approx(9 * 0.2140758026865, rel=1e-5)
    assert tuple(rounds) == solution.history
    assert not list(workdir.iterdir())


def test_stopping_short_warns():
    with pytest.warns(RuntimeWarning, match="has not converged") as caught:
        solution = adaptsolve.solve("lshape", tolerance=1e-8, max_unknowns=500)
    assert solution.status == "stopped"
    assert solution.warnings[0] in str(caught[0].message)
    assert caught[0].filename == __file__


def test_solving_outside_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        assert (
            pool.submit(adaptsolve.solve, "square", solver="scipy").result().status == "converged"
        )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("problem", {"domain": {}}),
        *(("tolerance", value) for value in (0, 1, np.nan, "1e-3")),
        *(("max_unknowns", value) for value in (0, 2.5, np.inf, True)),
        ("parameters", [("f", 1)]),
        ("solver", "mumps"),
        ("output", 3),
        ("resume", True),
        ("on_round", "print"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        adaptsolve.solve(**{"problem": "lshape", name: value})
