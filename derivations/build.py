"""Run every derivation and typeset them as one PDF: `python derivations/build.py FOLDER`."""

import io
import runpy
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

HEAD = r"""\documentclass[a4paper]{article}
\usepackage{amsmath}
\usepackage[margin=2.7cm]{geometry}
\title{The coalescent from its master equation: derivations}
\author{exactcoal}
\date{}
\begin{document}
\maketitle
\noindent Sections 1 to 7 derive the results of B.~Houchmandzadeh, \emph{A master equation approach to the
$n$-coalescent problem}; the others go beyond that paper. A script computes each example with exactcoal and
asserts each check. $P(n,t)$ is the probability of $n$ ancestors at time $t$ for a sample of $n_0$;
$w_{nk}$ is the rate, or in discrete time the probability, of a jump from $n$ to $k$ lineages; and $\lambda_n$ is
the diagonal entry for $n$ lineages. Eigenvalues are taken to be distinct.
"""


def source() -> str:
    with redirect_stdout(io.StringIO()) as body:
        for script in sorted(Path(__file__).parent.glob("[0-9]*.py")):
            runpy.run_path(str(script))
    return HEAD + body.getvalue() + "\\end{document}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "derivations.tex").write_text(source(), encoding="utf-8")
    if not shutil.which("pdflatex"):
        sys.exit(f"wrote {folder}/derivations.tex; the PDF needs pdflatex (Debian: texlive-latex-recommended)")
    subprocess.run(["pdflatex", "-interaction=batchmode", "derivations.tex"], cwd=folder, check=True)
    print(f"wrote {folder}/derivations.pdf")
