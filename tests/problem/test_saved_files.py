"""A problem file as people save it reads like a clean one, or is refused with the cause."""

import codecs

import numpy as np
import pytest

from adaptsolve import InputError
from adaptsolve.problem.reader import read_problem

CLEAN = """\
title = "Café plate"  # at 20 °C
[parameters]
wall = -100.5
[domain]
polygon = [[0, 0], [2, 0], [2, 1], [0, 1]]
edges = ["Süd", "right", "top", "left wall"]
[[domain.holes]]
name = "pipe"
circle = { center = [0.5, 0.5], radius = 0.25, segments = 4 }
[equation]
conductivity = 1.5e-3
source = "-2*pi*x^2"
[boundary."Süd"]
value = "wall"
[boundary."left wall"]
h = 750
[boundary.default]
flux = 3
[report]
probes = [[1, 0.5]]
"""


@pytest.fixture
def read(tmp_path):
    def model(data):
        path = tmp_path / "plate.toml"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_problem(path).model()

    return model


def changed(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def assert_is_the_plate(model):
    mesh = model.mesh
    assert model.title == "Café plate"
    assert mesh.areas.sum() == pytest.approx(2 - 0.125)
    assert set(model.conductivity[0].constants) == {0.0015}
    assert model.source([0], 0.5, 0.1).item() == pytest.approx(-np.pi / 2)
    x, y = mesh.vertices[mesh.boundary_vertices].mean(axis=1).T
    assert np.array_equal(model.fixed, y == 0)
    assert np.array_equal(model.value.constants, -100.5 * (y == 0))
    assert np.array_equal(model.h.constants, 750 * (x == 0))
    assert np.array_equal(model.flux.constants, 3 * (x * y > 0))
    assert model.probes.tolist() == [[1, 0.5]]
    assert not model.warnings


OUTLINE = "[[0, 0], [2, 0], [2, 1], [0, 1]]"
EDGES = '["Süd", "right", "top", "left wall"]'
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")},
    "big-endian mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "two marks": codecs.BOM_UTF8 + CLEAN.encode("utf-8-sig"),
    "mark saved as text": CLEAN.encode("utf-8-sig").decode("cp1252")[:3] + CLEAN,
    "two editors": CLEAN[:60].encode("cp1252") + CLEAN[60:].encode(),
    "comment in Shift JIS": "# 熱伝導率、単位\n".encode("cp932") + CLEAN.encode(),
    "decomposed accents": changed("é", "e\u0301", '."Süd"', '."Su\u0308d"'),
    "CRLF": changed("\n", "\r\n").encode("utf-16"),
    "CR": changed("\n", "\r"),
    "end mark of DOS": CLEAN + "\x1a",
    "no-break spaces": changed("\nh = ", "\n\xa0\xa0\xa0\xa0h\xa0= ").encode("cp1252"),
    "letter case": changed("[domain]", "[Domain]", "conductivity", "CONDUCTIVITY", "h =", "H ="),
    "case of one header": changed("[boundary.default]", "[Boundary.Default]"),
    "spelling of names": changed(
        '."left wall"', ".Left_Wall", '"wall"', '"WALL"', "ter =", "tre ="
    ),
    "pasted maths": changed("-2*pi*x^2", "\u22122\xd7\u03c0\xb7x\xb2", "= -100", "= \u2212100"),
    "pasted exponent": changed("1.5e-3", '"1.5 \xd7 10\u207b\xb3"'),
    "numbers in quotes": changed("750", '"750"', "-100.5", "' -100.5'", "[2, 1]", '["2", "1.0"]'),
    "clockwise": changed(
        OUTLINE, "[[0, 0], [0, 1], [2, 1], [2, 0]]", EDGES, '["left wall", "top", "right", "Süd"]'
    ),
    "closing vertex": changed("[0, 1]]", "[0, 1], [0, 0]]"),
    "closing vertex, rounded": changed("[0, 1]]", "[0, 1], [0, -2.4e-16]]"),
    "doubled vertex": changed("[2, 0], ", "[2, 0], [2, 0], "),
    "doubled vertex and name": changed("[2, 0], ", "[2, 0], [2, 0], ", '"right"', '"a", "right"'),
    "collinear vertex": changed("[2, 0], ", "[1, 0], [2, 0], ", '["Süd"', '["Süd", "Süd"'),
    "single brackets": changed("[[domain.holes]]", "[domain.holes]"),
}


@pytest.mark.parametrize("name", SAVED)
def test_it_reads_like_the_clean_file(read, name):
    assert_is_the_plate(read(SAVED[name]))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,5", "decimal comma"),
        ('"1,5"', "decimal comma"),
        ('"max(x, 0,5)"', "decimal comma"),
        ('"min(0,5,x)"', "decimal comma"),
        ('"2x"', r"write the multiplication sign, as in 2\*x"),
        ("\u201c2*x\u201d", "curly quotes"),
        ('"\u20182*x\u2019"', "curly quote"),
        ("2*x", "in quotes"),
        ("1\xd710\u207b\xb3", "in quotes"),
        ("50 W", "leave units out"),
        ("1 000", "separators"),
        (".5", "digit on each side"),
        ("", "value is missing"),
        ("{ a = 1,", "braces must end"),
        ("1\nh = 2", "twice"),
    ],
)
def test_doubtful_values_are_refused_with_the_cause(read, typed, cause):
    with pytest.raises(
        InputError, match=rf"plate\.toml: (line 1[67]|boundary.left wall.h).*{cause}"
    ):
        read(changed("750", typed))


UNREADABLE = {
    "line 1 .*save the file as UTF-8": 'title = "Пластина"'.encode("cp1251"),
    "line 2 .*save the file as UTF-8": '\ntitle = "é'.encode() + b'\xe9"',
    "not a text file": bytes(range(256)),
    "spaces or accents in quotes": changed('."Süd"', ".Süd"),
    "fence from Markdown": f"```toml\n{CLEAN}```\n",
    "JSON": '{\n"domain": {}}',
    "equals sign": "title: plate",
    "forward slashes": '[domain]\nmesh = "C:\\Users\\plate.msh"',
    "square brackets": "[domain]\npolygon = [(0, 0), (1, 0), (0, 1)]",
    "this is a mesh": "$MeshFormat\n4.1 0 8",
    "result file": b"\x89HDF\r\n\x1a\n",
    "rich text": "{\\rtf1\\ansi",
    r"add a \[domain\]": "",
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_other_files_are_refused_with_the_cause(read, cause):
    with pytest.raises(InputError, match=rf"plate\.toml: .*{cause}"):
        read(UNREADABLE[cause])


def test_garbled_files_are_read_or_refused(read):
    rng, clean = np.random.default_rng(1), CLEAN.encode()
    scraps = [b"", *(bytes([c]) for c in b"0-9.,[]{}\"'=#\n x\xff\0"), b"true", b"e99", b"[[]]"]
    accepted = 0
    for _ in range(400):
        at = rng.integers(len(clean))
        data = clean[:at] + scraps[rng.integers(len(scraps))] + clean[at + rng.integers(4) :]
        try:
            accepted += read(data).mesh.areas.min() > 0
        except InputError as error:
            assert "plate.toml: " in str(error)
    assert 20 < accepted < 200
