"""What the manual shows is what the product does."""

import json
import re
import shutil

import httpx
import pytest

from app.domain.setpoints import Setpoints
from app.domain.stored.site import StoredSite
from tests.support.manual import PAGES, Step, blocks, continued_by, first_pages, shell_in, steps
from tests.support.paths import DOCS
from tests.support.servers import unavailable


def name_of(page):
    return page.name


@pytest.mark.parametrize("first", first_pages(), ids=name_of)
def test_commands_print_the_lines_shown(first, tmp_path):
    for program in ("curl", "jq"):
        if any(program in block for block in blocks(first, "console")) and not shutil.which(program):
            unavailable(f"no {program}: install it")
    with shell_in(tmp_path) as shell:
        for page in continued_by(first):
            for step in (step for block in blocks(page, "console") for step in steps(block)):
                status, output = shell.run(step.command)
                told = f"{page.name}: $ {step.command}\n{output}"
                assert bool(status) == step.fails, told
                assert step.first_line_missing_from(output) is None, told
            for link in re.findall(r"<(http://127\.0\.0\.1:8000\S*)>", page.read_text()):
                assert_opens(httpx.URL(shell.on_own_port(link)), key=shell.run("echo $KEY")[1].strip())


def assert_opens(link, key):
    with httpx.Client(trust_env=False, timeout=60) as browser:
        browser.post(link.join("/sign-in"), data={"key": key})
        assert browser.get(link).status_code == 200, link


def test_no_page_with_commands_is_left_out():
    followed = {page for first in first_pages() for page in continued_by(first)}
    assert followed == {page for page in PAGES if blocks(page, "console")}


@pytest.mark.parametrize(
    ("command", "shown", "missing"),
    [
        ("plan", ["home  2.69 EUR", "The plan is ..."], None),
        ("plan", ["home 2.70 EUR"], "home 2.70 EUR"),
        ("plan", ["home 2.69"], "home 2.69"),
        ("plan", ["The plan is optimal.", "home 2.69 EUR"], "home 2.69 EUR"),
        ("plan  # figures vary", ["home -1,000 EUR"], None),
        ("plan  # figures vary", ["[31,315,27]"], None),
        ("plan  # figures vary", ["[31,27]"], "[31,27]"),
        ("plan  # figures vary", ["home 2.69 NOK"], "home 2.69 NOK"),
    ],
)
def test_output_that_differs_is_noticed(command, shown, missing):
    output = "site cost\nhome 2.69 EUR\n\nThe plan is optimal.\n[1.5,-2,3e-06]\n"
    assert Step(command, shown).first_line_missing_from(output) == missing


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_hold(page):
    for code in blocks(page, "python"):
        assert "assert" in code
        exec(code, {})


def test_the_sample_reply_has_the_real_shape():
    sample = json.loads(blocks(DOCS / "api.md", "json")[0])
    assert Setpoints.model_validate(sample).model_dump(mode="json") == sample


@pytest.mark.parametrize(("page", "part"), [("imbalance.md", "trading"), ("reserve.md", "reserve")])
def test_the_sample_sites_can_be_stored(page, part):
    sample = json.loads(blocks(DOCS / page, "json")[0])
    assert getattr(StoredSite.parse({"id": "sample", **sample}), part) is not None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    def is_broken(file, anchor):
        target = page.parent / file if file else page
        return not target.exists() or (anchor and anchor not in anchors(target))

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    assert [link for link in links if is_broken(*link)] == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    assert [page.name for page in pages if f"](docs/{page.name})" not in readme.read_text()] == []
