"""`flexop plan`: a scenario file in, its plan out."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.domain.errors import InputError


def plan(
    file: Annotated[Path, typer.Argument(help="A scenario in JSON or YAML, or - for standard input.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole plan as JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option("--html", metavar="OUT", help="Also write the charts to this self-contained file.")
    ] = None,
) -> None:
    """Plan a scenario file. Exits 0 with any plan, even a degraded one, and 2 for bad input."""
    from app.domain.scenario import Scenario
    from app.formats.documents import read_shape
    from app.planning import planner
    from app.planning.portfolio.processes import Processes

    scenario = read_shape(Scenario, _read(file), file.suffix)
    if html and html.is_file() and file.is_file() and html.samefile(file):
        raise InputError.at("--html", "is the scenario itself, which would be lost; name another file")
    result = planner.plan_with(scenario, Processes(os.cpu_count() or 1))
    if html:
        from app.web.exports import plan_html

        _write(html, plan_html(scenario, result))
    if as_json:
        sys.stdout.buffer.write(f"{result.to_json()}\n".encode())
    else:
        from app.cli.plan_report import report

        print(report(scenario, result))


def _write(file: Path, page: str) -> None:
    try:
        file.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError.at(
            "--html", f"cannot write {file}: {error.strerror}; name a file in a folder that exists"
        ) from None


def _read(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise InputError.at(str(file), f"{error.strerror}; give the path of a scenario file") from None
