"""Plain tables. No cell is ever cut short or read as markup, so they can be piped and searched."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len


def table(headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """Numbers get two decimals and align to the right."""
    rows = list(rows)
    numeric = [any(not isinstance(row[index], str) for row in rows) for index in range(len(headings))]
    lines = [[cell if isinstance(cell, str) else f"{cell:z.2f}" for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(_pad, line, widths, numeric)).rstrip() for line in lines)


def _pad(text: str, width: int, on_the_left: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if on_the_left else text + space
