"""What the papers' example scripts share: their arguments, and showing tables and figures."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import altair as alt
import polars as pl

import rpframe as rp


class Walkthrough:
    """One run of an example, on bundled stocks or on the folder named on the command line."""

    def __init__(self, description: str, bundled: Callable[[], pl.DataFrame]) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("folder", nargs="?", help="your stock's files; default: simulated")
        parser.add_argument("--fbar", nargs=2, type=int, metavar="AGE", help="ages of the mean F")
        parser.add_argument("--figures", type=Path, default=Path("figures"), help="where they go")
        arguments = parser.parse_args()
        self.own, self.figures = arguments.folder is not None, arguments.figures
        self.fbar = tuple(arguments.fbar) if arguments.fbar else None
        self.stock = rp.read_stock(arguments.folder) if self.own else bundled()
        print(description.splitlines()[0])
        if not self.own:
            print(
                "The stocks here are simulated. The paper's own inputs are not public, so the "
                "steps are the paper's and the numbers are not."
            )

    def table(self, title: str, table: pl.DataFrame) -> None:
        """Print a table to three significant figures."""
        print(f"\n{title}")
        with pl.Config(
            tbl_cols=-1,
            tbl_rows=40,
            tbl_width_chars=150,
            tbl_formatting="ASCII_FULL_CONDENSED",
            tbl_hide_column_data_types=True,
            tbl_hide_dataframe_shape=True,
            fmt_str_lengths=40,
        ):
            print(table.with_columns(pl.selectors.float().map_elements("{:.3g}".format, pl.String)))

    def figure(self, name: str, chart: alt.TopLevelMixin) -> None:
        """Save a chart as SVG."""
        self.figures.mkdir(parents=True, exist_ok=True)
        path = self.figures / f"{Path(sys.argv[0]).stem}-{name}.svg"
        chart.save(path)
        print(f"Figure: {path}")


def run(analysis: Callable[[Walkthrough], None], bundled: Callable[[], pl.DataFrame]) -> None:
    """Run an analysis, and show a fault in the data as a message rather than a traceback."""
    try:
        analysis(Walkthrough(sys.modules[analysis.__module__].__doc__, bundled))
    except (rp.SchemaError, rp.DataError, OSError) as error:
        sys.exit(f"{type(error).__name__}: {error}")
