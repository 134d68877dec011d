"""Every example in README.md and docs/ runs.

The blocks of a page run in order, in one empty folder:

- `python` blocks share their names.
- A `toml` block is a whole problem, and must converge. If its first line is `# name.toml`, it is
  saved under that name for the blocks below.
- In `sh` blocks, each line that calls `adaptsolve` must exit with 0, or with N if it ends in
  `# exit status N`. It may begin with NAME=VALUE and end in `> file` or a pipe.
"""

import re
import shlex
import textwrap
import warnings
from pathlib import Path

import pytest

import adaptsolve

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
CALL = re.compile(r"""\s*((?:\w+=(?:"[^"]*"|'[^']*'|\S*)\s+)*)(?:\S*/)?adaptsolve\s+(.*)""")


def examples(page):
    """The language, first line number and text of each block that is run."""
    text = page.read_text(encoding="utf-8")
    return [
        (match[2], text.count("\n", 0, match.start(3)) + 1, textwrap.dedent(match[3]))
        for match in BLOCK.finditer(text)
        if match[2] in ("python", "toml") or (match[2] == "sh" and calls(match[3]))
    ]


def calls(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [match for line in lines if (match := CALL.fullmatch(line))]


def run_call(call, command, monkeypatch):
    words = shlex.split(call[2], comments=True)
    end = next((k for k, word in enumerate(words) if word in (">", "|")), len(words))
    status = re.search(r"# exit status (\d+)", call[2])
    with monkeypatch.context() as patch:
        for assignment in shlex.split(call[1]):
            patch.setenv(*assignment.split("=", 1))
        result = command(shlex.join(words[:end]), int(status[1]) if status else 0)
    if words[end : end + 1] == [">"]:
        Path(words[end + 1]).write_text(result.stdout, encoding="utf-8")


PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, command, monkeypatch):
    names = {"__name__": "__main__"}
    for language, line, text in examples(page):
        print(f"{page.name}, line {line}")
        if language == "python":
            with warnings.catch_warnings():
                warnings.filterwarnings("error", ".* has not converged")
                exec(compile("\n" * (line - 1) + text, str(page), "exec"), names)
        elif language == "toml":
            named = re.match(r"# *([\w-]+\.toml)\b", text)
            problem = Path(named[1] if named else f"line-{line}.toml")
            problem.write_text(text, encoding="utf-8")
            assert adaptsolve.solve(problem).status == "converged"
        else:
            for call in calls(text):
                run_call(call, command, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
