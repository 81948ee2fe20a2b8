import pytest

from app.domain.scenario import Scenario
from app.planning import planner
from app.web.exports import plan_html
from app.web.figures import INK, stacked, steps, time_figure
from app.web.site_figures import site_charts
from tests.support.pages import HOUSE, LOSSLESS
from tests.support.stored import at

HOURS = {"start": "2026-01-05T08:00:00Z", "period_minutes": 60, "periods": 4}


def charts_of(**site):
    scenario = Scenario.parse(HOURS | {"sites": [{"id": "home", **site}]})
    plan = planner.plan(scenario)
    return site_charts(scenario.sites[0], plan.sites[0], plan.horizon())


def test_a_step_reaches_its_end_before_a_gap():
    [trace] = steps("a", [0, 10, 20, 30], [1, float("nan"), 2], INK)
    assert list(zip(trace["x"], trace["y"], strict=True)) == [(0, 1), (10, 1), (10, None), (20, 2), (30, 2)]


def test_charging_and_discharging_stack_on_their_own_sides():
    sides = {trace["stackgroup"]: trace["y"] for trace in stacked("a", [0, 10, 20], [3, -2], INK)}
    assert sides == {"above": [3, 0, 0], "below": [0, -2, -2]}


@pytest.mark.parametrize(
    ("zone", "change", "hours"),
    [("Europe/Oslo", "2026-03-29T01:00Z", [1, 2]), ("Australia/Lord_Howe", "2026-04-04T15:00Z", [11, 10.5])],
)
def test_a_clock_change_is_placed_to_the_second(zone, change, hours):
    figure = time_figure([steps("a", [at(change) - 200_001, at(change) + 60], [1], INK)], zone)
    offsets = figure["layout"]["meta"]["offsets"]
    assert ([seconds / 3600 for _, seconds, _ in offsets], offsets[1][0]) == (hours, at(change))


def test_many_resources_are_stacked_by_kind():
    charts = charts_of(resources=[HOUSE, *(LOSSLESS | {"id": f"b{n}"} for n in range(14))])
    assert [trace["name"] for trace in charts.schedule["data"][:2]] == ["house", "battery \N{MULTIPLICATION SIGN} 14"]
    assert (len(charts.stores["data"]), charts.stores_left_out) == (12, 2)


@pytest.mark.parametrize(("limit_kw", "notes"), [(1.5, []), ([17, None, 20, 20], ["↑ Import limit 17 kW"])])
def test_only_a_far_limit_is_left_outside_the_panel(limit_kw, notes):
    layout = charts_of(resources=[HOUSE], import_limit_kw=limit_kw).schedule["layout"]
    assert [note["text"] for note in layout["annotations"][1:]] == notes
    assert ("autorangeoptions" in layout["yaxis"]) == bool(notes)


def test_a_cars_energy_runs_from_its_arrival_to_its_departure():
    stay = {"arrival": "2026-01-05T08:30:00Z", "departure": "2026-01-05T10:30:00Z"}
    car = stay | {"capacity_kwh": 50, "arrival_kwh": 10, "target_kwh": 20}
    point = {"id": "car", "type": "ev", "control": "v2x", "max_kw": 11, "discharge_kw": 11, "sessions": [car]}
    [trace] = charts_of(resources=[point], tariff={"buy_price": 0.2}).stores["data"]
    assert trace["x"][:-1] == [at("08:30"), at("09:00"), at("10:00"), at("10:30")]
    assert (trace["y"][0], trace["y"][-2]) == pytest.approx((10, 20))


def test_a_file_of_many_sites_draws_the_troubled_first_and_says_so(monkeypatch):
    monkeypatch.setattr("app.web.exports.MOST_SITES", 1)
    sites = [{"id": "calm"}, {"id": "overloaded", "resources": [HOUSE], "import_limit_kw": 0}]
    scenario = Scenario.parse(HOURS | {"sites": sites})
    page = plan_html(scenario, planner.plan(scenario))
    assert ["<h1>overloaded" in page, "<h1>calm" in page, "draws 1 of 2 sites" in page] == [True, False, True]
