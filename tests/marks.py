"""Marks for tests that need more than Python."""

import shutil
import sys

import pytest

needs_pdflatex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is not installed (Debian: texlive-latex-recommended)"
)
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="caps on memory need Linux")
needs_scrm = pytest.mark.skipif(not shutil.which("scrm"), reason="scrm is not installed (Debian: scrm)")
