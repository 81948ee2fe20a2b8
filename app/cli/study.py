"""`flexop study`: a study file in, its answer out."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.domain.errors import InputError

if TYPE_CHECKING:
    from app.studies.report import Report

_MOST_NOTES = 20


def study(
    file: Annotated[Path, typer.Argument(help="A study in JSON or YAML.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the main figures as CSV.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="OUT", help="Write a self-contained report.")] = None,
    processes: Annotated[int | None, typer.Option(min=1, help="How many to use. Default: one for each core.")] = None,
) -> None:
    """Run a study, such as a backtest. Exits 2 for bad input."""
    from rich.console import Console
    from rich.progress import Progress

    from app.formats.documents import parse_document, read_shape
    from app.formats.study_files import Folder
    from app.formats.text import decode
    from app.studies.kinds import kind_of
    from app.studies.means import Means
    from app.studies.report import as_csv, as_html

    raw = _read(file)
    kind = kind_of(parse_document(decode(raw), file.suffix))
    asked = read_shape(kind.shape, raw, file.suffix)
    outputs = [(path, form) for path, form in ((csv, as_csv), (html, as_html)) if path]
    for path, _ in outputs:
        _require_writable(path)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Studying", total=1)
        cores = processes or os.cpu_count() or 1
        folder = Folder(file.parent)
        result = kind.run(asked, Means(folder, lambda done: bar.update(task, completed=done), cores))
    result = result.model_copy(update={"notes": [*dict(result)["notes"], *folder.notes]})
    report = kind.report(result)
    if as_json:
        sys.stdout.buffer.write(f"{result.to_json()}\n".encode())
    else:
        print(_text(report))
    for path, form in outputs:
        path.write_bytes(form(report).encode())


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError.at(str(file), f"{error.strerror}; give the path of a study file") from None


def _require_writable(path: Path) -> None:
    """Before the study runs, so that its minutes are not lost."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError.at(str(path), "cannot be written; name a file in a folder that exists")


def _text(report: "Report") -> str:
    from app.cli.tables import table

    rows = [
        ["" if cell is None else f"{cell}" if isinstance(cell, int) else cell for cell in row]
        for row in report.summary.rows
    ]
    notes = [f"note: {note}" for note in report.notes[:_MOST_NOTES]]
    if len(report.notes) > _MOST_NOTES:
        notes.append(f"note: and {len(report.notes) - _MOST_NOTES} more; see --json or --html")
    return "\n\n".join(filter(None, ["\n".join(report.answer), table(report.summary.headings, rows), "\n".join(notes)]))
