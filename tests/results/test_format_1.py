"""Every version must open the files that the first one wrote. Never write them anew.

Each was made by `adaptsolve solve data/NAME.toml --output data/NAME.h5`.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import adaptsolve

DATA = Path(__file__).parent / "data"


def corner(x, y):
    return 300 + np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * (np.arctan2(y, x) % (2 * np.pi)))


def wave(x, y, t):
    return 20 + np.sin(2 * x + y - 8 * t)


@pytest.mark.parametrize("kind", ["steady", "heat"])
def test_the_files_are_of_format_1(kind):
    with h5py.File(DATA / f"format1-{kind}.h5") as file:
        assert (file.attrs["format_version"], file.attrs["equation"]) == (1, kind.encode())


def test_steady_values_and_outflows():
    solution = adaptsolve.load(DATA / "format1-steady.h5")
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 500))
    exact = np.where((x > 0) & (y < 0), np.nan, corner(x, y))
    assert solution(x, y) == pytest.approx(exact, abs=3e-3, nan_ok=True)
    assert solution.probes[0].u == pytest.approx(corner(-0.5, 0.5), abs=1e-3)
    outflows = {flux.boundary: flux.outflow for flux in solution.fluxes}
    assert outflows == pytest.approx({"notch": 2, "outer": -2}, rel=1e-2)
    assert solution.energy == pytest.approx(1.836226661875163, rel=1e-3)


def test_heat_values_at_and_between_the_output_times():
    solution = adaptsolve.load(DATA / "format1-heat.h5")
    x, y, t = np.random.default_rng(0).random((3, 500))
    for time in (0.5, 1, t):
        assert solution(x, y, time) == pytest.approx(wave(x, y, time), abs=2e-2)
    assert [probe.t for probe in solution.probes] == [0.5, 1]
    assert max(slab.expansion.time_level.max() for slab in solution.answer.slabs) >= 2


@pytest.mark.parametrize("kind", ["steady", "heat"])
def test_a_run_resumes_from_them(kind, workdir):
    """This reads the coefficients and the fingerprint, which the values above need not."""
    saved = adaptsolve.load(shutil.copyfile(DATA / f"format1-{kind}.h5", "a.h5"))
    problem = DATA / f"format1-{kind}.toml"
    finer = adaptsolve.solve(problem, tolerance=5e-3, output="a.h5", resume=True)
    assert finer.history[0] == saved.history[0]
    assert finer.error < min(saved.error, 5e-3 * finer.norm)
