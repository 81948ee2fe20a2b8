import subprocess
import sys

import pytest

from tests.support.paths import EXAMPLES

HOME = EXAMPLES / "home.yaml"


@pytest.mark.parametrize(
    ("arguments", "needed", "unwanted"),
    [
        # numpy must load only after `main` has limited its threads.
        (["--help"], {"typer"}, {"numpy", "highspy", "sqlalchemy", "pydantic_settings", "app.domain.scenario"}),
        (["plan", HOME], {"highspy"}, {"numpy.random", "clarabel", "jinja2", "rich.console", "app.domain.stored"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, needed, unwanted):
    command = [sys.executable, "-X", "importtime", "-c", "from app.cli.main import main; main()", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert loaded & (needed | unwanted) == needed
