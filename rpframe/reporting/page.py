"""What a page says, as plain records. Their text is plain too: only a form adds markup."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from rpframe.plots.sheet import Sheet


class Heading(NamedTuple):
    """A heading. Level 1 is the page's title."""

    text: str
    level: int


class Paragraph(NamedTuple):
    """A paragraph, whose `lead` opens it in bold."""

    text: str
    lead: str = ""


class Bullets(NamedTuple):
    """A list."""

    items: list[Paragraph]


class Cell(NamedTuple):
    """A cell: its text as shown, and any number behind it in full.

    `below` is a smaller second line, such as the range from `low` to `high`. `link` is the anchor
    of a section. A cell that `repeats` the one above is left blank, except in CSV.
    """

    text: str
    value: float | None = None
    below: str = ""
    low: float | None = None
    high: float | None = None
    link: str = ""
    repeats: bool = False


class Table(NamedTuple):
    """Cells by heading. `name` is that of its file."""

    name: str
    columns: dict[str, list[Cell]]
    caption: str = ""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """The cells by row."""
        return list(zip(*self.columns.values(), strict=True))

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(cell.value is not None for cell in cells) for cells in self.columns.values()]


class Picture(NamedTuple):
    """A figure. `name` is that of its files."""

    name: str
    sheet: Sheet
    caption: str


class Section(NamedTuple):
    """Blocks that belong together. A `sheet` starts a new one, and a `part` is not set apart."""

    blocks: "Sequence[Block]"
    kind: Literal["sheet", "part", "answer", "caution", "note"]
    anchor: str = ""


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture | Section

MISSING = Cell("–")


def bullets(items: Iterable[str | Paragraph]) -> Bullets:
    """A list."""
    return Bullets([Paragraph(item) if isinstance(item, str) else item for item in items])


def table(name: str, columns: dict[str, Sequence[Cell | str | None]], caption: str = "") -> Table:
    """A table in which None is a dash, without the columns that say nothing."""
    cells = {
        head: [MISSING if v is None else Cell(v) if isinstance(v, str) else v for v in values]
        for head, values in columns.items()
        if any(values)
    }
    return Table(name, cells, caption)


def leaves(blocks: Iterable[Block]) -> Iterator[Block]:
    """Every block but the sections, in order."""
    for block in blocks:
        yield from leaves(block.blocks) if isinstance(block, Section) else [block]


def named_apart(blocks: Iterable[Block], within: str = "") -> list[Block]:
    """The blocks, with each table and picture named after the innermost anchor around it."""
    found = []
    for block in blocks:
        if isinstance(block, Section):
            block = block._replace(blocks=named_apart(block.blocks, block.anchor or within))
        elif isinstance(block, Table | Picture) and within:
            block = block._replace(name=f"{within}-{block.name}")
        found.append(block)
    return found


def word_count(blocks: Iterable[Block]) -> int:
    """The words of prose, which is all but the insides of tables and figures."""
    texts: list[str] = []
    for block in leaves(blocks):
        if isinstance(block, Table | Picture):
            texts.append(block.caption)
        elif isinstance(block, Heading):
            texts.append(block.text)
        elif isinstance(block, Paragraph | Bullets):
            items = block.items if isinstance(block, Bullets) else [block]
            texts += [text for item in items for text in item]
    return len(" ".join(texts).split())
