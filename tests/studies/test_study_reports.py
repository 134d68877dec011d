"""What `adaptsolve study` prints and writes."""

import csv
import json
import re
from dataclasses import replace

import h5py
import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from markdown_it import MarkdownIt

import adaptsolve
from adaptsolve.cli.main import main

LSHAPE_ENERGY = 0.2140758026865
WORDS = "=1+1 | *a* _b_ [c](d) <i> 50% & $x^2$ #1 \\input{e} ../f ≤ \x1b[31m"


@pytest.fixture(scope="module")
def corner():
    return adaptsolve.study("corner", tolerance=3e-3, max_unknowns=5000, uniform=True)


def test_one_command_shows_rate_one_against_one_third(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["study", "lshape", "--uniform", "--json"])
    assert result.exit_code == 0
    adaptive, uniform = runs = json.loads(result.stdout)["runs"]
    assert [run["name"] for run in runs] == ["adaptive", "uniform"]
    assert adaptive["rate"] == pytest.approx(1, abs=0.1)
    assert uniform["rate"] == pytest.approx(1 / 3, abs=0.04)
    assert [run["expected_rate"] for run in runs] == pytest.approx([1, 1 / 3])
    assert adaptive["history"][-1]["estimate"] <= 1e-3 * LSHAPE_ENERGY**0.5

    folder = tmp_path / "output" / "lshape-study"
    tables = {f"study.{ending}" for ending in ("h5", "csv", "md", "tex")}
    plots = {f"error-{x}.{ending}" for x in ("unknowns", "time") for ending in ("png", "pdf")}
    assert {path.name for path in folder.iterdir()} == tables | plots
    assert "no exact solution" in (folder / "study.md").read_text()
    rows = list(csv.DictReader((folder / "study.csv").read_text().splitlines()))
    with h5py.File(folder / "study.h5") as file:
        for run, group in zip(runs, file["runs"].values(), strict=True):
            estimates = [line["estimate"] for line in run["history"]]
            assert [float(r["estimate"]) for r in rows if r["run"] == run["name"]] == estimates
            assert list(group["estimate"]) == estimates
            assert (group.attrs["name"], group.attrs["rate"]) == (run["name"], run["rate"])


def test_the_table_has_true_errors_their_ratio_and_their_order(corner):
    before, last = corner.runs[0].history[-2:]
    row = next(line for line in str(corner).splitlines() if f"{last.estimate:.3e}" in line)
    order = np.log(before.error / last.error) / np.log(last.unknowns / before.unknowns)
    expected = [last.unknowns, last.estimate, last.error, last.l2_error]
    cells = list(map(float, row.replace(",", "").split()))
    assert cells[:4] == pytest.approx(expected, rel=1e-3)
    assert cells[4:7] == pytest.approx(
        [last.estimate / last.error, order, last.iterations], abs=0.01
    )


def test_slope_triangles_have_the_slope_that_they_name(corner):
    (axes,) = corner.plot().axes
    slopes = [np.divide(*np.ptp(np.log(patch.get_xy()), axis=0)[::-1]) for patch in axes.patches]
    assert slopes == pytest.approx([1, 1 / 3])
    assert [text.get_text() for text in axes.texts] == ["1", "1", "1", "1/3"]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_users_words_stay_text_in_every_format(corner, tmp_path):
    runs = tuple(replace(run, parameters={WORDS: -1.0, "_λ": 2.0}) for run in corner.runs)
    study, shown = replace(corner, title=WORDS, runs=runs), WORDS.replace("\x1b", r"\x1b")
    study.save(tmp_path)
    assert shown in str(study)

    tokens = MarkdownIt().enable("table").parse((tmp_path / "study.md").read_text("utf-8"))
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text"}
    assert f"adaptive, {shown} = -1, _λ = 2" in [child.content for child in inline[2:10]]

    header = next(csv.reader((tmp_path / "study.csv").read_text("utf-8").splitlines()))
    assert header[:3] == ["run", f"parameter {shown}", "_λ"]
    with h5py.File(tmp_path / "study.h5") as file:
        assert list(file["runs"]) == ["0", "1"]
        assert file["runs/1"].attrs["parameter_names"][0] == file.attrs["title"] == shown

    latex = (tmp_path / "study.tex").read_text("utf-8")
    assert latex.isascii()
    assert r"50\% \& \$x\textasciicircum{}2\$ \#1 \textbackslash{}input\{e\}" in latex
    assert not re.search(r"(?<!\\)[%#]|\\input", latex)

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        study.plot().savefig(tmp_path / "plot.svg")
    assert (tmp_path / "plot.svg").read_text("utf-8").count("$x^2$") >= 2


def test_reaching_the_limit_is_success_but_is_said(tmp_path):
    arguments = ["study", "lshape", "--max-unknowns", "500", "--output", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0
    assert "(adaptive) reached the limit on unknowns" in result.stderr


def test_a_solution_without_error_has_no_rate(tmp_path):
    problem = adaptsolve.Problem(
        domain={"polygon": [[0, 0], [1, 0], [0, 1]]}, boundary={"default": {"value": 0}}
    )
    study = adaptsolve.study(problem, uniform=True, output=tmp_path)
    assert [(run.status, run.rate) for run in study.runs] == [("converged", None)] * 2
    assert "No rate" in (tmp_path / "study.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sweep", "k"], "NAME=A,B,C"),
        (["--sweep", "k=1,two"], "'two' is not a number"),
        (["--sweep", "k=1,2"], "no such parameter"),
        (["--output", "taken/folder"], "is a file"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    result = CliRunner().invoke(main, ["study", "lshape", *arguments])
    assert result.exit_code == 2
    assert message in result.stderr
    assert "estimate" not in result.stderr
