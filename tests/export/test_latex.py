"""LaTeX that reads well, says the right thing, and compiles without an overfull line."""

import re
import subprocess

import flint
import pytest
import sympy
from marks import needs_pdflatex
from reference import N, alpha, m, s, t
from zoo import PROBLEMS

import exactcoal as ec

n0, tau = sympy.symbols("n0 tau", positive=True)


def compile_cleanly(source, folder):
    (folder / "x.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "x.tex"], cwd=folder, capture_output=True)
    log = (folder / "x.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert re.findall(r"Overfull.*", log) == []


def test_modes_come_in_order_after_their_amplitudes():
    assert ec.latex(ec.solve(ec.WrightFisher(N), 3).probability(2, t)) == (
        r"\frac{3}{2}\, \left(\frac{N - 1}{N}\right)^{t}"
        r" - \frac{3}{2}\, \left(\frac{\left(N - 1\right) \left(N - 2\right)}{N^{2}}\right)^{t}"
    )
    assert ec.latex(ec.solve(ec.Kingman(N), 2).tmrca.cdf(t)) == "1 - e^{-t/N}"
    rates = re.findall(r"e\^\{-(\d*) ?t\}", ec.latex(ec.solve(ec.Kingman(), 12).probability(1, t)))
    assert [int(rate or 1) for rate in rates] == [k * (k - 1) // 2 for k in range(2, 13)]


def test_constants_and_indexed_symbols():
    assert ec.latex(sympy.pi * sympy.IndexedBase("W")[2]) == r"\pi {W}_{2}"
    assert ec.latex([sympy.I, sympy.E, float("inf")]).count(r"\text") == 0


def test_name_and_label():
    mean = ec.solve(ec.WrightFisher(N), 3).tmrca.mean()
    assert ec.latex(mean, name="E[T_MRCA]", label="eq:mean").splitlines() == [
        r"\begin{equation}",
        r"\mathrm{E}[T_{\text{MRCA}}] = \frac{N \left(4 N - 3\right)}{3 N - 2} \label{eq:mean}",
        r"\end{equation}",
    ]


def test_a_long_fraction_is_set_whole_or_marked_approximate():
    mean = ec.solve(ec.WrightFisher(10_000), 70).tmrca.mean()
    parts = [re.sub(r"\D", "", part) for part in ec.latex(mean).split(r"\big/")]
    assert parts == [str(flint.fmpz(mean.p)), str(flint.fmpz(mean.q))]
    assert ec.latex(mean, name="T", digits=8) == rf"T \approx {mean.p / mean.q:.3f}"


def test_an_eigenvalue_near_one_keeps_its_digits():
    waiting = ec.solve(ec.WrightFisher(3 * 10**13), 2).tmrca.ccdf(t)
    assert ec.latex(waiting, digits=4) == r"\approx e^{-3.333 \times 10^{-14} t}"


def read_back(tex):
    """The value of our LaTeX, by rewriting it as Python."""
    tex = re.sub(r"\\(begin|end)\{aligned\}|\\\\\n|&|\{\}|\\quad |\n|\\left|\\right|\\[bB]igg?[lr]?|\\,", " ", tex)
    tex = re.sub(r"(?<=\d) {2,}(?=\d)", "", tex).replace(r"\times", "*").replace(r"\cdot", "*")
    tex = tex.replace("e^", "E^").replace(r"\frac{", "((").replace("}{", ")/(\0")
    while "\0" in tex or "{" in tex:
        tex = re.sub(r"\0([^{}\0]*)\}", r"\1))", re.sub(r"\{([^{}\0]*)\}", r"(\1)", tex))
    return sympy.parse_expr(tex.replace("^", "**"), {"N": N, "t": t}, transformations="all")


@pytest.mark.parametrize("width", [20, 34])
def test_broken_lines_keep_the_value(width):
    results = [
        ec.solve(ec.WrightFisher(N), 8).probability(2, t),
        ec.solve(ec.WrightFisher(N), 7).tmrca.variance(),
    ]
    results += [
        ec.solve(ec.WrightFisher(10**9), 9).probability(1, t),
        ec.solve(ec.Kingman(N), 9).transform(1, t),
    ]
    for result in results:
        point = {N: 11, t: 3}
        assert read_back(ec.latex(result, width=width)).subs(point) == result.subs(point)


SPLIT_FREE = ec.Epochs([(0, ec.Kingman(N)), (tau, ec.Kingman(m))])
MIGRATION = ec.Epochs([(0, ec.Structured([N, N], [[0, m], [m, 0]])), (tau, ec.Kingman(N))])


def test_what_recurs_is_named_once():
    tex = ec.latex(ec.solve(MIGRATION, (1, 1)).tmrca.mean(), name="E[T]")
    assert tex.count(r"\sqrt") == 1
    assert r"\text{where } R &= \sqrt{16 N^{2} m^{2} + 1}" in tex
    assert ec.latex(sympy.exp(-t) * sympy.exp(-tau)).count("e^") == 1


def test_a_sum_that_fits_is_one_line():
    assert ec.latex(ec.solve(ec.Kingman(), n0).tmrca.cdf(t), name="g_{n,k}(t)") == (
        r"g_{n,k}(t) = 1 - \sum_{k = 2}^{n_{0}} \frac{\left(-1\right)^{k} \left(2 k - 1\right) {n_{0}}^{\underline{k}}}"
        r"{{n_{0}}^{\overline{k}}}\, e^{-k \left(k - 1\right) t/2}"
    )


def test_entries_are_numbered_by_their_own_index():
    assert r"\mathrm{E}[\xi_{2}] &= N" in ec.latex(ec.solve(ec.Kingman(N), 3).sfs(), name="E[xi_i]")
    assert "P(3, t) &=" in ec.latex(ec.solve(ec.Kingman(), 3).probabilities(t), name="P(n, t)")


def test_pieces_are_cases_or_a_list():
    assert r"\begin{cases}" in ec.latex(ec.solve(SPLIT_FREE, 2).tmrca.cdf(t))
    assert ec.latex(ec.solve(SPLIT_FREE, 7).tmrca.cdf(t), name="F").count("F &=") == 2


def test_demes_and_epochs_are_a_table(run):
    assert r"0 & \text{0} & N & \text{to 1 at rate }m" in ec.latex(MIGRATION)
    assert r"\begin{array}" in MIGRATION._repr_latex_()
    out = run("solve --model structured --sizes 1,3 --migration 0,1;1,0 --n0 1,1 --epoch '1: model=kingman N=2'")[1]
    assert "  0          0     1     to 1 at rate 1\n" in out
    assert "RootSum" not in out


RESULTS = {
    "symbolic N": lambda: ec.solve(ec.WrightFisher(N), 7),
    "symbolic amplitudes": lambda: ec.solve(ec.WrightFisher(N), 12).amplitudes,
    "small matrix": lambda: ec.solve(ec.WrightFisher(N), 4).amplitudes,
    "moran": lambda: ec.solve(ec.Moran(N), 30),
    "moran amplitudes": lambda: ec.solve(ec.Moran(50), 30).amplitudes,
    "long mean": lambda: ec.solve(ec.WrightFisher(10_000), 70).tmrca.mean(),
    "long modes": lambda: ec.solve(ec.WrightFisher(10_000), 22).tmrca,
    "long root": lambda: ec.solve(ec.WrightFisher(10_000), 20).tmrca.standard_deviation(),
    "transform": lambda: ec.solve(ec.WrightFisher(N), 7).total_length,
    "periodic": lambda: ec.solve(ec.WrightFisher(50), 5).total_length.cdf(t),
    "lineages": lambda: ec.solve(ec.Beta(alpha), 6).lineages(t),
    "spectrum": lambda: ec.solve(ec.Beta(alpha), 12).sfs(),
    "sites": lambda: ec.solve(ec.WrightFisher(N), 3).segregating_sites(m),
    "any n0": lambda: ec.solve(ec.Moran(N, m), n0),
    "any n0, lineages": lambda: ec.solve(ec.Kingman(N), n0).lineages(t),
    "radicals": lambda: ec.solve(ec.Structured([N, N], [[0, m], [m, 0]]), (2, 1)),
    "epochs": lambda: ec.solve(ec.Epochs([(0, ec.Kingman(N)), (tau, ec.Kingman(m))]), 4),
    "generic": lambda: ec.solve(ec.ContinuousModel(lambda n, k: sympy.Symbol(f"W_{n}") * int(k == n - 1)), 9),
    "doubles": lambda: ec.solve(ec.WrightFisher(100), 6).numeric().amplitudes,
    "digits": lambda: ec.solve(ec.Kingman(), 6).numeric(300).tmrca,
    "polynomial": lambda: sympy.expand((N + s + 7) ** 12),
    "any n0, epochs": lambda: ec.solve(SPLIT_FREE, n0),
    "any n0, spectrum": lambda: ec.solve(SPLIT_FREE, n0).branch_length(sympy.Symbol("i")),
    "fu": lambda: ec.solve(ec.Kingman(N), n0).branch_length(sympy.Symbol("i")),
    "growth": lambda: ec.solve(ec.Epochs([(0, ec.Kingman(ec.ExponentialGrowth(N, m))), (tau, ec.Kingman(N))]), 3),
    "isolation with migration": lambda: ec.solve(MIGRATION, (2, 0)),
    "joint spectrum": lambda: ec.solve(MIGRATION, (2, 1)).joint_sfs(),
    "two loci": lambda: ec.solve(ec.TwoLoci(1, m), 2).locus(0).tmrca,
}


@needs_pdflatex
@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_long_results_fit_the_page(make, tmp_path):
    compile_cleanly(ec.latex(make(), label="eq:result", document=True), tmp_path)


@needs_pdflatex
@pytest.mark.parametrize("digits", [None, 6])
def test_every_model_compiles(digits, tmp_path):
    things = [thing for model, size in PROBLEMS.values() for thing in (model, ec.solve(model, size))]
    body = "\n\n".join(ec.latex(thing, display=True, digits=digits) for thing in things)
    compile_cleanly(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}", tmp_path
    )


@needs_pdflatex
@pytest.mark.parametrize("text", [r"\input{x}", "50% & $#", "a_b_c^d~", "N_e", "θ_é中", "}{", "x'^2", "_"])
def test_names_and_labels_stay_text(text, tmp_path):
    model = ec.Structured([sympy.Symbol(text), sympy.Function(text)(1)], [[0, 0], [1, 0]], names=[text, "b"])
    source = ec.latex(ec.solve(model, (2, 0)).tmrca, name=text, label=text, document=True)
    assert r"\input" not in source
    compile_cleanly(source, tmp_path)


def test_notebook_display_is_short_for_large_problems():
    for sol in (
        ec.solve(ec.WrightFisher(10_000), 70),
        ec.solve(ec.WrightFisher(N), 500),
        ec.solve(ec.Kingman(), 10**9),
    ):
        assert len(sol._repr_latex_()) < 3000
        assert len(sol.tmrca._repr_latex_()) < 3000
    assert "1.998" in ec.solve(ec.Kingman(), 1000).tmrca._repr_latex_()
    assert r"\frac{N \left(4 N - 3\right)}{3 N - 2}" in ec.solve(ec.WrightFisher(N), 3)._repr_latex_()


def test_all_probabilities_are_costed_before_any_is_set():
    with pytest.raises(ec.ExactcoalError, match="all probabilities"):
        ec.latex(ec.solve(ec.Kingman(), 3000, budget=10))
