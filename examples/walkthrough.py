"""What the papers' example scripts share: their arguments, and showing tables and figures."""

import argparse
import sys
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import altair as alt
import polars as pl

import rpframe as rp

SIMULATED = (
    "The stocks here are simulated. The paper's own inputs are not public, so the steps are the "
    "paper's and the numbers are not."
)


class Walkthrough:
    """One run of an example, on bundled stocks or on the files named on the command line.

    Attributes
    ----------
    own
        Whether `stock` is the user's own.
    tables
        The tables shown so far, each under its title up to the colon.
    """

    def __init__(
        self, name: str, arguments: argparse.Namespace, bundled: Callable[[], pl.DataFrame]
    ) -> None:
        self.own = arguments.folder is not None
        self.stock = rp.read_stock(arguments.folder) if self.own else bundled()
        self.fbar = tuple(arguments.fbar) if arguments.fbar else None
        if self.fbar is None and "fbar_min" in self.stock.columns:
            self.fbar = "table"
        self.tables: dict[str, pl.DataFrame] = {}
        self._name, self._figures, self._warned = name, arguments.figures, set()

    def with_eggs(self) -> pl.DataFrame:
        """The stock, with a what-if for its fecundity where it has none."""
        columns = set(self.stock.columns)
        if "fecundity" in columns or not {"weight", "maturity"} <= columns:
            return self.stock
        self.say("The stock has no fecundity, so egg production (tep) is assumed from weight.")
        return self.stock.rp.assume_eggs()

    def say(self, text: str) -> None:
        """Print a paragraph."""
        print(f"\n{textwrap.fill(text, 100, break_on_hyphens=False)}")

    def warn(self, message: Warning | str, *_: object) -> None:
        """Print a warning once, where it arises among the results."""
        if str(message) not in self._warned:
            self._warned.add(str(message))
            self.say(f"Warning: {message}")

    def table(self, title: str, table: pl.DataFrame) -> None:
        """Print a table to three significant figures."""
        self.tables[title.partition(":")[0]] = table
        self.say(title)
        with pl.Config(
            tbl_cols=-1,
            tbl_rows=40,
            tbl_width_chars=170,
            tbl_formatting="ASCII_FULL_CONDENSED",
            tbl_hide_column_data_types=True,
            tbl_hide_dataframe_shape=True,
            fmt_str_lengths=40,
        ):
            print(table.with_columns(pl.selectors.float().map_elements("{:.3g}".format, pl.String)))

    def figure(self, name: str, chart: alt.TopLevelMixin) -> None:
        """Save a chart as SVG."""
        self._figures.mkdir(parents=True, exist_ok=True)
        path = self._figures / f"{self._name}-{name}.svg"
        chart.save(path)
        print(f"Figure: {path}")


def run(
    analysis: Callable[[Walkthrough], None],
    bundled: Callable[[], pl.DataFrame],
    about: str = SIMULATED,
    argv: Sequence[str] | None = None,
) -> Walkthrough:
    """Run an analysis, and show a fault in the data as a message rather than a traceback."""
    script = analysis.__globals__
    parser = argparse.ArgumentParser(description=script["__doc__"])
    parser.add_argument("folder", nargs="?", help="your stock's files; default: bundled data")
    parser.add_argument("--fbar", nargs=2, type=int, metavar="AGE", help="ages of the mean F")
    parser.add_argument("--figures", type=Path, default=Path("figures"), help="where they go")
    arguments = parser.parse_args(argv)
    print(script["__doc__"].splitlines()[0])
    try:
        show = Walkthrough(Path(script["__file__"]).stem, arguments, bundled)
        if not show.own:
            show.say(about)
        with warnings.catch_warnings():
            warnings.simplefilter("always", rp.DataWarning)
            warnings.showwarning = show.warn
            analysis(show)
    except (rp.SchemaError, rp.DataError, OSError) as error:
        sys.exit(f"{type(error).__name__}: {error}")
    return show
