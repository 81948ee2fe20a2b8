"""What the manual shows is what the product does."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


@pytest.mark.parametrize("session", blocks("console"), ids=lambda session: session.splitlines()[0])
def test_commands_print_the_lines_shown(session):
    command, *shown = session.splitlines()
    flexop = Path(sys.executable).with_name("flexop")
    printed = subprocess.run(
        [flexop, *command.split()[2:]], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout
    assert {line.strip() for line in shown} <= {line.strip() for line in printed.splitlines()}


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "python")
def test_python_examples_hold(code):
    assert "assert" in code
    exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
