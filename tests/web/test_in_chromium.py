import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support.browser import NARROW, scrolls_sideways, sign_in
from tests.support.pages import HOUSE, LOSSLESS, add_site

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a?b#c\"'%2F", "..", "<b>%{x}</b>&amp;" + "w" * 80]

expect.set_options(timeout=30_000)


@pytest.fixture
def backend():
    return "sqlite"


def ticks(chart):
    expect(chart.locator(".xtick").first).to_be_visible()
    return chart.locator(".xtick").all_text_contents()


def test_sign_in_and_read_a_schedule_across_a_clock_change(page, client, runtime, caller, clock):
    clock.now = datetime(2026, 10, 24, 23, tzinfo=UTC)
    prices = {"buy_price": {"rules": [{"start": "03:00", "end": "04:00", "value": 0.4}], "otherwise": 0.2}}
    add_site(runtime, caller, timezone="Europe/Amsterdam", resources=[HOUSE], tariff=prices)
    sign_in(page, client)
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("link", name="home").click()
    chart = page.locator("#schedule")
    assert ticks(chart)[:7] == ["01:0025 Oct", "01:30", "02:00", "02:30", "02:00CET", "02:30", "03:00"]

    for time, price in (("01:00 CEST", 0.2), ("02:00 CEST", 0.2), ("02:00 CET", 0.2), ("03:00 CET", 0.4)):
        chart.locator(".plot").press("ArrowRight")
        expect(chart.locator("output")).to_have_text(f"Sun 25 Oct {time}")
        expect(chart.get_by_role("button", name="Import price")).to_contain_text(f"{price} EUR/kWh")

    page.get_by_role("button", name="Sign out").click()
    page.goto("/sites/home")
    expect(page.get_by_role("heading")).to_have_text("Sign in")


def test_a_refresh_brings_the_new_plan_and_keeps_zoom_scroll_and_focus(page, client, runtime, caller, clock):
    add_site(runtime, caller, resources=[HOUSE])
    page.clock.install()
    page.set_viewport_size({"width": 1280, "height": 600})
    sign_in(page, client, "/sites/home")
    chart = page.locator("#schedule")
    whole = ticks(chart)
    box = chart.locator(".plot").bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 100, steps=2)
    page.mouse.up()
    expect(chart.get_by_role("button", name="Show all")).to_be_visible()
    chart.get_by_role("button", name="Uncontrolled").click()
    zoomed, scrolled = ticks(chart), page.evaluate("scrollY")
    assert zoomed != whole
    assert scrolled > 0

    add_site(runtime, caller, resources=[HOUSE | {"forecast_kw": 7}])
    page.clock.fast_forward(15_000)
    expect(page.locator("#setpoints")).to_contain_text("7.00 kW")
    expect(chart.locator(".ytick").last).to_have_text(re.compile("[67]"))
    assert (ticks(chart), page.evaluate("scrollY")) == (zoomed, scrolled)
    expect(chart.get_by_role("button", name="Uncontrolled", pressed=False)).to_be_focused()

    page.route("**/sites/home", lambda route: route.abort(), times=1)
    page.clock.fast_forward(15_000)
    expect(page.get_by_text("may be out of date")).to_be_visible()
    assert ["Failed to load" in fault for fault in page.faults] == [True]
    page.faults.clear()

    clock.advance(hours=12)
    page.clock.fast_forward(15_000)
    expect(page).to_have_url(re.compile(r"/sign-in\?next=%2Fsites%2Fhome"))


def test_hostile_names_stay_text_on_a_phone(page, client, runtime, caller):
    page.set_viewport_size(NARROW)
    for name in HOSTILE:
        add_site(runtime, caller, name, plan=False, import_limit_kw=0, resources=[HOUSE, LOSSLESS | {"id": name}])
    sign_in(page, client)
    for name in HOSTILE:
        assert not scrolls_sideways(page)
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(name)
        page.get_by_role("button", name="Plan now").click()
        expect(page.locator("#stores .chart-legend")).to_have_text(name)
        assert not scrolls_sideways(page)
        page.get_by_role("link", name="Portfolio").click()


def test_the_plan_file_draws_itself_with_no_server(page, tmp_path):
    site = {"id": HOSTILE[0], "timezone": "Asia/Kolkata", "resources": [HOUSE, LOSSLESS | {"id": HOSTILE[0]}]}
    scenario, out = tmp_path / "scenario.json", tmp_path / "plan.html"
    scenario.write_text(json.dumps({"start": "2026-01-05T08:00Z", "period_minutes": 60, "periods": 4, "sites": [site]}))
    command = [sys.executable, "-X", "importtime", "-c", "from app.cli.main import main; main()", "plan", scenario]
    done = subprocess.run([*command, "--json", "--html", out], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["status"] == "optimal"
    assert [name in done.stderr for name in ("jinja2", "fastapi", "sqlalchemy")] == [True, False, False]

    page.goto(out.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE[0])
    assert ticks(page.locator(".schedule"))[0] == "13:305 Jan"
    expect(page.locator(".chart-legend").last).to_have_text(HOSTILE[0])
