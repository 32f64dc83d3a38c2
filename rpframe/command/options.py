"""The command's arguments and help. Nothing heavy may be imported here."""

import argparse
import math
import re
import sys
import textwrap
from collections.abc import Sequence

from rpframe import __version__

_ABOUT = """\
What would change if a fish stock were managed on its eggs, and not its spawning
biomass? rpframe reads an assessment, reproduces its reference points, and
changes only the index."""
_EXAMPLES = """\
examples:
  rpframe report --example
  rpframe report Report.sso -o widow.html
  rpframe benchmarks fit.RData --fmsy 0.363 --blim 107297 -o points.csv

"rpframe COMMAND --help" lists a command's options. The exit status is 0 for
success, 1 for bad input and 2 for a wrong option."""
_FILE = (
    "the output of Stock Synthesis, SAM, WHAM, ASAP, BAM, NOAA's VPA or frasyr; FLStocks in an R "
    "file; a TAF or Lowestoft folder; a workbook or a CSV table; or a quoted pattern of several"
)
FORMS = ("csv", "parquet", "flr", "lowestoft", "sam")
# The options that are arguments of `read_stock`, under the same names.
READING = (
    "stock",
    "yields",
    "columns",
    "ignore",
    "sheet",
    "decimal",
    "missing",
    "encoding",
    "anchor",
)
# The columns that files often lack, and that one value can stand for.
SETTABLE = ("m", "m_spwn", "f_spwn", "sex_ratio", "plus_group")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The options, with the words as they were typed in `words`. Exits if they are wrong."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser, commands = _parsers()
    if not words:
        parser.exit(2, parser.format_help())
    command = commands[words[0] if words[0] in commands else parser.parse_args(words[:1]).action]
    # Only the command's own parser can take an option between FILE and OUT.
    start = argparse.Namespace(action=words[0], words=words)
    options, unknown = command.parse_known_intermixed_args(words[1:], start)
    if unknown:
        hint = "" if unknown[0].startswith("-") else "; quote a pattern, or a name with spaces"
        command.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    if options.example and options.file is not None:
        command.error("give either FILE or --example, not both")
    if not options.example and not options.file:
        wanted = "both FILE and OUT" if options.action == "convert" else "a FILE"
        command.error(f"give {wanted}; --example stands for FILE, with a simulated stock")
    given = [name for name in (*READING, "set", "youngest") if getattr(options, name) is not None]
    if options.example and given:
        command.error(f"--{given[0]} is for reading a FILE, not for --example")
    return options


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    raw = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "rpframe", description=_ABOUT, epilog=_EXAMPLES, formatter_class=raw, allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"rpframe {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="action", metavar="COMMAND", required=True
    )

    def command(name: str, usage: str, summary: str, more: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name,
            prog=f"rpframe {name}",
            usage=f"%(prog)s {usage} [options]",
            help=summary,
            description=textwrap.fill(f"{summary[0].upper()}{summary[1:]}. {more}", 79),
            formatter_class=raw,
            allow_abbrev=False,
        )
        own.add_argument("file", metavar="FILE", nargs="?", help=_FILE)
        own.add_argument("--example", action="store_true", help="use a simulated cod for FILE")
        return own

    report = command(
        "report",
        "FILE [-o stock.html] [--files DIR]",
        "write a page on what eggs change, and print its answer",
        "The first page gives the assessment's own points beside the same points in eggs, and an "
        "annex has the rest. Several stocks open with an overview.",
    )
    report.add_argument(
        "-o",
        "--output",
        metavar="PAGE",
        default="rpframe-report.html",
        help="the page to write or replace: .html, or .md for Markdown (default: %(default)s)",
    )
    report.add_argument(
        "--files", metavar="DIR", help="also write each figure and table, and a script, to DIR"
    )
    report.add_argument("--jobs", type=_count, metavar="N", help="share the stocks among N cores")
    benchmarks = command(
        "benchmarks",
        "FILE [-o points.csv]",
        "give the assessment's reference points, and the same in eggs",
        'There is a row for each index and point. "value" is the number to quote, "rebuilt" our '
        'own calculation of it, and "change" is relative to the assessment\'s own index.',
    )
    benchmarks.add_argument(
        "-o", "--output", metavar="TABLE", help="also write them in full, to .csv or .parquet"
    )
    for each in (report, benchmarks):
        _add_points(each)
    command(
        "check",
        "FILE",
        "say what was read, and list its problems",
        "The exit status is 1 if there is an error, and 0 if there are only warnings.",
    )
    convert = command(
        "convert",
        "FILE OUT",
        "write an assessment as a tidy table, or in another program's format",
        "A table has a row per stock, year and age.",
    )
    convert.add_argument(
        "output", metavar="OUT", help="a .csv or .parquet file, or a folder for Lowestoft files"
    )
    convert.add_argument(
        "--to",
        choices=FORMS,
        help="flr is a .csv in FLR's long layout, and sam is Lowestoft files under SAM's names "
        "(default: as OUT ends)",
    )
    convert.add_argument("--overwrite", action="store_true", help="replace files that exist")
    for each in commands.choices.values():
        _add_reading(each)
        each.add_argument("--traceback", action="store_true", help="show where an error arose")
    return parser, commands.choices


def _add_points(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "agreed points (they add to the file's own, and win)"
    ).add_argument
    add("--fmsy", type=_positive, metavar="F", help="the agreed Fmsy")
    add(
        "--blim", type=_positive, metavar="B", help="the agreed Blim, in the unit of the file's SSB"
    )
    add("--btrigger", type=_positive, metavar="B", help="the agreed MSY Btrigger, likewise")
    add("--fbar", type=_ages, metavar="4-7", help="the ages of the mean F (default: the file's)")
    eggs = parser.add_argument_group("eggs, where the file has no fecundity")
    add = eggs.add_mutually_exclusive_group().add_argument
    add("--exponent", type=_positive, metavar="X", help="eggs rise as weight^X (default: 1.29)")
    add("--species", metavar="NAME", help='take the exponent of a species, as "Gadus morhua"')


def _add_reading(parser: argparse.ArgumentParser) -> None:
    repeats = "--columns, --ignore, --missing and --set may be repeated."
    add = parser.add_argument_group("reading FILE", repeats).add_argument
    add("--stock", metavar="NAME", help="the stock to take from several, or a name for the one")
    add("--yields", choices=("catch", "landings"), help="what counts as yield")
    add("--columns", type=_pair, action="append", metavar="n=count", help="our name=a table's own")
    add("--ignore", action="append", metavar="NAME", help="a file, sheet or column to pass over")
    add("--sheet", metavar="NAME", help="the one sheet of a workbook to read")
    add("--decimal", choices=(".", ","), metavar="MARK", help='the decimal mark, "." or ","')
    add("--missing", type=_code, action="append", metavar="CODE", help="a code for no value, as -9")
    add("--encoding", metavar="NAME", help="the encoding of text, as cp1252")
    add("--anchor", choices=("first", "last"), help="the row that fits a wrong Lowestoft header")
    add("--youngest", type=_age, metavar="AGE", help="leave out the ages below this one")
    add(
        "--set",
        type=_setting,
        action="append",
        metavar="m=0.2",
        help=f"one value for every row, in place of the file's: {', '.join(SETTABLE)}",
    )


def _positive(text: str) -> float:
    if isinstance(value := _code(text), str) or not 0 < value < math.inf:
        hint = " (use a decimal point, and no commas)" if "," in text else ""
        raise argparse.ArgumentTypeError(f'"{text}" is not a number above 0{hint}')
    return value


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number above 0')
    return int(text)


def _code(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _ages(text: str) -> tuple[int, int]:
    """A range as ICES or R writes it, or one age."""
    found = re.fullmatch(r"\s*(\d+)\s*(?:[-–:]\s*(\d+)\s*)?", text)
    if not found or int(found[2] or found[1]) < int(found[1]):
        raise argparse.ArgumentTypeError(f'"{text}" is not a rising range of ages, such as 4-7')
    return int(found[1]), int(found[2] or found[1])


def _age(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number')
    return int(text)


def _setting(text: str) -> tuple[str, float | bool]:
    name, _, written = text.partition("=")
    if name not in SETTABLE:
        raise argparse.ArgumentTypeError(f'"{name}" is not one of {", ".join(SETTABLE)}')
    if name == "plus_group":
        if written.lower() not in ("true", "false"):
            raise argparse.ArgumentTypeError(f'plus_group is true or false, not "{written}"')
        return name, written.lower() == "true"
    value, most = _code(written), sys.float_info.max if name == "m" else 1
    if isinstance(value, str) or not 0 <= value <= most:
        wanted = "a number of 0 or more" if name == "m" else "a number from 0 to 1"
        raise argparse.ArgumentTypeError(f'{name} is {wanted}, not "{written}"')
    return name, value


def _pair(text: str) -> tuple[str, str]:
    ours, _, theirs = text.partition("=")
    if not (ours and theirs):
        raise argparse.ArgumentTypeError(f'"{text}" is not our name=the column\'s, as n=count')
    return ours, theirs
