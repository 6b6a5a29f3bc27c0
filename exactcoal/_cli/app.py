"""The commands and their options. Each loads its mathematics only when it runs."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .. import __version__
from .._support.budget import DEFAULT_SECONDS
from .._support.declarations import ARRAYS, DISTRIBUTIONS, VALUES
from .._support.errors import ExactcoalError
from .catalogue import ARGUMENTS, LIST_OPTIONS, MODELS, NUMBER_OPTIONS

Decorator = Callable[[Callable], Callable]

_WHOLE = [name for name in ARRAYS if name not in VALUES]
_QUANTITY = (
    f"{', '.join(VALUES)}, or DISTRIBUTION.METHOD such as tmrca.cdf. The distributions are {', '.join(DISTRIBUTIONS)}."
)


def _options(helps: dict[str, str], metavar: str) -> list[Decorator]:
    return [
        click.option(f"--{name.replace('_', '-')}", name, metavar=metavar, help=text) for name, text in helps.items()
    ]


def _with(*options: Decorator) -> Decorator:
    def decorate(command: Callable) -> Callable:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_problem = _with(
    click.option("--model", metavar="NAME", help=f"One of {', '.join(MODELS)}."),
    *_options(NUMBER_OPTIONS, "VALUE"),
    *_options(LIST_OPTIONS, "TEXT"),
    click.option(
        "--epoch", multiple=True, metavar="'START: NAME=VALUE …'",
        help="From START on, change these options, such as '500: N=100'. May be repeated.",
    ),
    click.option("--demes", type=click.Path(path_type=Path), help="A Demes YAML file, in place of --model."),
    click.option("--newick", metavar="TREE", help="A species tree or network, or its file, in place of --model."),
    click.option("--ploidy", metavar="VALUE", help="With --demes: gene copies in each individual."),
    click.option(
        "--budget", type=float, default=DEFAULT_SECONDS, show_default=True, metavar="SECONDS",
        help="Refuse a step that is estimated to take longer; inf lifts the limit.",
    ),
)  # fmt: skip
_arguments = _with(
    *_options(ARGUMENTS, "VALUE"),
    click.option("--folded", is_flag=True, help="The spectrum of minor alleles."),
    click.option("--normalized", is_flag=True, help="The spectrum as shares, which sum to 1."),
    click.option("--unrooted", is_flag=True, help="Topologies without their roots."),
    click.option("--ranked", is_flag=True, help="A topology with the order of its mergers."),
    click.option("--soft", is_flag=True, help="A polytomy stands for any of its resolutions."),
)
_output = click.option("--output", "-o", type=click.Path(path_type=Path), help="Write here, not to standard output.")
_grid = _with(
    click.option("--quantity", default="probability", show_default=True, help=_QUANTITY),
    _arguments,
    click.option("--exact", is_flag=True, help="Fractions and formulas, in place of the nearest doubles."),
    click.option("--digits", metavar="COUNT", help="This many right digits, in place of the nearest doubles."),
)
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__)
def app() -> None:
    """The coalescent solved exactly.

    A VALUE is a number such as 200, 1e4, 0.1 or 3/2, read as typed, or a formula in symbols such as N or 2*N.
    """


@app.command()
@_problem
@_json
def solve(as_json: bool, **options: Any) -> None:
    """Print moments and leading amplitudes.

    For example: exactcoal solve --model wright-fisher --N 200 --n0 20
    """
    from .summary import summarise

    click.echo(summarise(options, as_json))


@app.command()
@_problem
@_grid
@click.option(
    "--format", "layout", type=click.Choice(["csv", "json", "fs"]), help="By default, from the output's name."
)
@_output
def table(layout: str | None, output: Path | None, **options: Any) -> None:
    """Write a quantity over a grid, as CSV or JSON, or a spectrum as .fs for dadi and moments.

    Give each argument as a list such as 1,2,5 or a range START:STOP:STEP, which includes STOP. By default
    --n, --k, --i and --j take every value. For example:

    exactcoal table --model kingman --n0 10 --quantity tmrca.cdf --t 0:5:0.5
    """
    from .grids import make_table

    _write(output, lambda: make_table(options, layout or (output.suffix.lower()[1:] if output else "csv")))


@app.command()
@_problem
@click.option(
    "--quantity",
    help=f"By default the whole solution. Or {', '.join(_WHOLE)}, pairs, a distribution, {_QUANTITY}",
)
@_arguments
@click.option("--name", help="A left-hand side, in plain text such as 'E[T]'.")
@click.option("--label", help="Number the equation, with this label.")
@click.option("--document", is_flag=True, help="A whole file that compiles as it is.")
@click.option("--digits", metavar="COUNT", help="Set long numbers as decimals, marked approximate.")
@click.option("--width", type=int, default=34, show_default=True, help="The width of a line, in ems.")
@_output
def latex(output: Path | None, **options: Any) -> None:
    """Write a result as a LaTeX display.

    A --t or --s that is not given stays a symbol. For example:

    exactcoal latex --model wright-fisher --N N --n0 4 --quantity tmrca.mean
    """
    from .formulas import typeset

    _write(output, lambda: typeset(options))


@app.command()
@click.argument("file", type=click.File("rb"), default="-")
@_problem
@click.option(
    "--quantity",
    help=f"{_QUANTITY} A distribution alone, such as tmrca, means that FILE holds draws. For trees, also topologies.",
)
@_arguments
@click.option("--rtol", type=float, help="Relative tolerance. By default 1e-11, plus the printed rounding.")
@click.option("--atol", type=float, help="Absolute tolerance.")
@click.option("--ulps", type=float, help="Tolerance in units in the last place of a double.")
@click.option("--level", type=float, default=0.001, show_default=True, help="For draws and trees: the test's level.")
@_json
def check(file: Any, as_json: bool, **options: Any) -> None:
    """Check a program's output against the exact values.

    FILE, or standard input, is recognised from its content: a spectrum of dadi, moments, fastsimcoal or realSFS;
    output of ms, mspms or scrm; trees in Newick, NEXUS or .trees;
    or a table with a column `value` and one for each argument, such
    as n and t. Output of ms and of `exactcoal table` needs no options. Exits with 0 for a pass, 1 for a fail
    and 2 for unusable input. For example:

    exactcoal check out.csv --model wright-fisher --N 1000 --n0 60 --quantity probability
    """
    from .checks import run_check

    passed, text = run_check(file, options, as_json)
    click.echo(text)
    sys.exit(0 if passed else 1)


@app.command()
@_problem
@_grid
@click.option("--jobs", type=click.IntRange(min=1), help="Run in this many processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--output", "-o", type=click.Path(path_type=Path), required=True, help="The CSV file to write.")
def sweep(output: Path, jobs: int | None, scheduler: str | None, **options: Any) -> None:
    """Write a quantity over a grid of parameters, in parallel.

    Any VALUE may be a list or a range, as in `table`; with demes, separate samples by semicolons. Rows are
    written as they finish, and the same command goes on after an interruption. Exits with 1 if a point
    failed. For example:

    exactcoal sweep --model wright-fisher --N 100,1000 --n0 2:20 --quantity tmrca.mean --jobs 2 -o means.csv
    """
    from .sweeping import run_sweep

    failures = 0
    for failure in run_sweep(options, output, jobs, scheduler):
        click.echo(f"failed at {failure}", err=True)
        failures += 1
    sys.exit(1 if failures else 0)


def _write(output: Path | None, make: Callable[[], str]) -> None:
    from .._formats.text import require_folder, write_whole

    if output is None or str(output) == "-":
        click.echo(make(), nl=False)
    else:
        require_folder(output)
        write_whole(output, make())


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Whatever a user can cause ends in one line on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"exactcoal: warning: {message}", err=True)
            app(arguments, "exactcoal", standalone_mode=False)
    except click.Abort:
        sys.exit(_fail("interrupted", 130))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        sys.exit(_fail(error.format_message()))
    except OSError as error:
        sys.exit(_fail(f"{error.filename}: {error.strerror}" if error.filename else str(error)))
    except (ExactcoalError, MemoryError) as error:
        sys.exit(_fail(str(error) or "out of memory; ask for less"))


def _fail(message: str, status: int = 2) -> int:
    click.echo(f"exactcoal: {message}", err=True)
    return status
