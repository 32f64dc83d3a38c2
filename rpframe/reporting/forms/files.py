"""Write a page in the form that its path asks for, with any folder of its pieces."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rpframe.io.replace import replacing
from rpframe.reporting.forms.csv import as_csv
from rpframe.reporting.forms.html import as_html
from rpframe.reporting.forms.markdown import as_markdown
from rpframe.reporting.forms.svg import as_png, as_svg
from rpframe.reporting.page import Block, Picture, Table, leaves, named_apart
from rpframe.tables.parallel import in_parallel


def write_page(
    path: Path,
    title: str,
    blocks: Sequence[Block],
    *,
    folder: Path | None,
    extras: Mapping[str, str | bytes],
    n_jobs: int | None,
) -> None:
    """Write all the files, or none. `extras` go into `folder`, beside the figures and tables."""
    markdown = path.suffix.lower() == ".md"
    blocks = named_apart(blocks)
    pictures = {block.name: block for block in leaves(blocks) if isinstance(block, Picture)}
    tables = {block.name: block for block in leaves(blocks) if isinstance(block, Table)}
    tasks = [(picture, markdown or folder is not None) for picture in pictures.values()]
    drawn = dict(zip(pictures, in_parallel(_draw, tasks, n_jobs), strict=True))

    files: dict[Path, str | bytes] = {}
    if folder is not None:
        for name, (svg, png) in drawn.items():
            files |= {folder / f"{name}.svg": svg, folder / f"{name}.png": png}
        files |= {folder / f"{name}.csv": as_csv(table) for name, table in tables.items()}
        files |= {folder / name: content for name, content in extras.items()}
    if markdown:
        figures = path.with_name(f"{path.stem}-figures")
        files |= {figures / f"{name}.png": png for name, (_, png) in drawn.items()}
        files[path] = as_markdown(blocks, figures.name)
    else:
        files[path] = as_html(title, blocks, {name: svg for name, (svg, _) in drawn.items()})
    with replacing(files) as drafts:
        for draft, content in zip(drafts, files.values(), strict=True):
            # A lone surrogate, as from a file name in another encoding, is no UTF-8.
            draft.write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )


def _draw(picture: Picture, with_png: bool) -> tuple[str, bytes]:
    svg = as_svg(picture.sheet, picture.name)
    return svg, as_png(svg) if with_png else b""
