"""`exactcoal check` on files as people save them."""

import io
import json
import math
import re
from contextlib import suppress

import numpy as np
import pytest
from floats import by_powers, by_recurrence
from hypothesis import given, settings
from hypothesis import strategies as st

import exactcoal as ec
from exactcoal._formats import sheets
from exactcoal._formats.cells import parse_columns

CHECK = "check --model wright-fisher --N 1000 --n0 60 --quantity probability --json"
POINTS = [(n, t) for t in (5, 20, 50) for n in (10, 20, 30, 40)]
RIGHT = by_powers(1000, 60)
PAIR = "check --model kingman --n0 2 --quantity tmrca.ccdf --json"


def printed(function=RIGHT, row="{},{},{!r}", header="n,t,value"):
    return "\n".join([header, *(row.format(n, t, float(function(n, t))) for n, t in POINTS)]) + "\n"


def verdict(run, text, command=CHECK):
    status, out, err = run(command, text if isinstance(text, bytes) else text.encode())
    assert err == ""
    return status, json.loads(out)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (by_powers(2000, 60), "N = 2000"),
        (lambda n, t: RIGHT(n, t - 1), "shift of one generation"),
        (by_recurrence(1000, 60), "cancellation"),
    ],
)
@pytest.mark.parametrize("row", ["{},{},{!r}", "{},{},{:.6g}"])
def test_each_fault_has_its_own_diagnosis(run, function, words, row):
    status, report = verdict(run, printed(function, row))
    assert status == 1
    assert words in report["diagnosis"]


CLEAN = printed()
SPELLINGS = {
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "aligned": printed(row="{:6} {:8}   {!r:>26}", header="     n        t        value"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "old mac": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "comments": "# run 3\n" + CLEAN.replace("\n", " # ok\n\n,,\n# t, value\n", 2),
    "title": "Résultats, run 3 of the model\n\n".encode("cp1252") + CLEAN.encode(),
    "title with a column's name": "The probability of n ancestors\nvalue by t\n" + CLEAN,
    "labels, and the header again": printed(row="a,b,c,d,{},{},{!r}", header="w,x0,y,z,n,t,value")
    + "w,x0,y,z,n,t,value\n",
    "numpy header": printed(row="{:.18e} {:.18e} {:.18e}", header="# n t value"),
    "write.csv": '"","n","t","value"\n' + "".join(f'"{i}",{x}\n' for i, x in enumerate(CLEAN.split()[1:], 1)),
    "write.table": '"n" "t" "value"\n'
    + "".join(f'"{i}" {x.replace(",", " ")}\n' for i, x in enumerate(CLEAN.split()[1:], 1)),
    "fortran": printed(row="{}.0,{:.1e},{:.16e}").replace("e-", "D-").replace("e+", "D+"),
    "hex": "n,t,value\n" + "".join(f"{n},{t},{float(RIGHT(n, t)).hex()}\n" for n, t in POINTS),
    "parameters": printed(row="1e+03,60,{},{},{!r}", header="N,n0,n,t,value"),
    "other order": printed(row="{2!r},x,{1},{0}", header="Value,note,T,n"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_read_as_the_clean_file(run, text):
    (status, report), (_, clean) = verdict(run, text), verdict(run, CLEAN)
    assert (status, report["points"]) == (0, 12)
    assert report["max_ulps"] == pytest.approx(clean["max_ulps"], abs=0.01)


def test_printed_digits_are_allowed_for_and_no_more(run):
    status, report = verdict(run, printed(row="{},{},{:.6g}"))
    assert (status, round(report["digits_checked"])) == (0, 6)
    assert verdict(run, printed(row="{},{},{:.8f}"))[0] == 0
    assert verdict(run, printed(lambda n, t: RIGHT(n, t) * (1 + 2e-5), "{},{},{:.6g}"))[0] == 1
    assert verdict(run, printed(row="{},{},{:.6g}"), CHECK + " --rtol 1e-9")[0] == 1
    assert verdict(run, printed(lambda n, t: 0, "{},{},{}"))[0] == 1
    assert verdict(run, "t,value\n0,1\n1,0.4\n2,0.135335283236613\n", PAIR)[0] == 1
    assert verdict(run, "t,value\n20,0.000\n30,0.000\n", PAIR)[0] == 1
    thirds = "t,value\n" + "".join(f"{k / 3:.6g},{math.exp(-k / 3):.6g}\n" for k in range(1, 90))
    assert verdict(run, thirds, PAIR)[0] == 0
    assert verdict(run, f"t value\n300 {math.exp(-300):.15e}".replace("e-", "-"), PAIR)[0] == 0


@pytest.mark.parametrize("missing", ["NaN", "NA", "-nan(ind)", "", "#N/A", "******"])
def test_a_missing_value_is_a_failed_point(run, missing):
    status, report = verdict(run, CLEAN + f"1,1,{missing}\n")
    assert (status, report["nan"], report["failures"], report["worst"]["value"]) == (1, 1, 1, "nan")


def test_parameters_may_vary_by_row(run):
    text = "N,n0,value\n" + "".join(f"{N},{n},{4 * N * (1 - 1 / n)}\n" for N in (1, 7) for n in (3, 7))
    status, report = verdict(run, text, "check --model kingman --quantity tmrca.mean --json")
    assert status == 1
    assert "twice the population size" in report["diagnosis"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("n,t,x\n", "no header"),
        ("n,t,value\n", "no rows"),
        ("10,5,0.1\n" + CLEAN, "line 1: numbers begin"),
        ("n,value\n1,0.5\n", "line 1: no column is named t"),
        ("n,t,T,value,VALUE,Value\n1,1,1,1,1,1\n".replace("value,", "x,"), "could each be value"),
        (CLEAN + "10,5\n", "line 14: 2 cells"),
        (CLEAN + "done\n", "line 14"),
        ("n,t,value\n1,5,0,25\n2,5,0,5\n", "line 2: 4 cells.*semicolons"),
        ("n;t;value\n1;1,000;0.5\n", "line 2.*thousands"),
        ("n;t;value\n1;1.000;0,5\n", "line 2.*one mark"),
        ("n,t,value\n1,5,0.1x\n", "line 2: value is '0.1x'"),
        ("n,t,value\n1,NA,0.1\n", "line 2: t is missing"),
        ("n,t,value\n1,2.5,0.1\n", "line 2: t must be a whole"),
        ("n,t,value\n61,2,0.1\n", "line 2: n must"),
        ("N,n,t,value\n999,1,2,0.1\n", "line 2: N is 999"),
        ('{"a": 1}', "not a whole table"),
        ("PK\x03\x04", "not plain text"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_input_is_refused_with_its_line(run, text, words):
    status, out, err = run(CHECK, text.encode())
    assert (status, out) == (2, "")
    assert re.search(words, err)


def test_size_limits(run, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_BYTES", 2**20)
    assert "limit of 1 MiB" in run(CHECK, b"1" * (2**20 + 1))[2]
    monkeypatch.setattr(sheets.tables, "MOST_ROWS", 10)
    assert "limit of 10 rows" in run(CHECK, b"1\n" * 200)[2]


@pytest.mark.parametrize(
    "layout", ["{}", "tmrca\n{}", "Draws of tmrca for seed 4, sorted\n# by hand\n{}", '"x"\n{}', "# tmrca\n{}"]
)
def test_a_file_of_draws(run, layout):
    draws = np.random.default_rng(3).exponential(size=2000)
    command = "check --model kingman --n0 2 --quantity tmrca --json"
    status, report = verdict(run, layout.format("\n".join(map(str, draws))), command)
    assert (status, report["count"]) == (0, 2000)
    columns = "run,tmrca,total_length\n" + "".join(f"{i},{2 * x},{4 * x}\n" for i, x in enumerate(draws))
    assert "N = 2" in verdict(run, columns, command)[1]["diagnosis"]
    assert verdict(run, layout.format('1.5\n""\n0.25'), command)[1]["impossible"] == 1
    assert run(command, b"1.5 2.5\n3.5 4.5\n")[0] == 2


@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.floats(0, 1e300)), min_size=1, max_size=8),
    st.sampled_from([",", ";", "\t", " ", "   ", ", ", " | "]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# note 1, 2\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    st.sampled_from(["{!r}", "{:.17g}", "{:.16E}", "{:+.20e}", '"{!r}"']),
    st.sampled_from(["", "Results of run 7\n"]),
)
@settings(max_examples=300)
def test_any_layout_gives_back_the_numbers(rows, delimiter, newline, encoding, form, title):
    lines = [delimiter.join(["t", "value"]), *(delimiter.join([str(t), form.format(x)]) for t, x in rows)]
    sheet = sheets.Source(io.BytesIO((title + newline.join(lines)).encode(encoding))).table(["value"])
    columns = parse_columns({name: [row[i] for row in sheet.rows] for i, name in enumerate(sheet.header)}, sheet.lines)
    read = [(int(t.value), int(x.value.p) / int(x.value.q)) for t, x in zip(*columns.values(), strict=True)]
    assert read == rows


@given(st.lists(st.tuples(st.integers(0, len(CLEAN) - 1), st.sampled_from([*',;\t "#\n.e-9{x\0', ""])), max_size=4))
@settings(max_examples=400)
def test_damaged_files_are_read_or_refused_and_lose_no_row(edits):
    characters = list(CLEAN)
    for at, replacement in edits:
        characters[at] = replacement
    text = "".join(characters)
    with suppress(ec.ExactcoalError):
        sheet = sheets.Source(io.BytesIO(text.encode())).table(["value"])
        parse_columns({"value": [row[-1] for row in sheet.rows]}, sheet.lines)
        below = text.split("\n")[int(sheet.header_line.split()[1]) :]
        assert len(sheet.rows) == sum(bool(x.strip(' \t,;"')) and x.lstrip(' \t"')[0] != "#" for x in below)


@pytest.mark.parametrize("option", ["--rtol", "--atol", "--ulps"])
@pytest.mark.parametrize("text", [b"1.5\n0.25\n", b"(a:1,b:1);\n"], ids=["draws", "trees"])
def test_draws_take_no_tolerance_even_of_zero(run, option, text):
    status, _, err = run(f"check --model kingman --n0 2 --quantity tmrca {option} 0", text)
    assert status == 2 and option in err


def test_draws_beside_a_column_of_text(run):
    draws = np.random.default_rng(3).exponential(size=300)
    text = "id,tmrca\n" + "".join(f"run{i},{x}\n" for i, x in enumerate(draws))
    status, report = verdict(run, text, "check --model kingman --n0 2 --quantity tmrca --json")
    assert (status, report["count"]) == (0, 300)
