"""Who gives way."""

from math import inf

from app.planning.rules.arbiter import Limit, arbitrate
from app.planning.rules.site import ControlledSite
from tests.planning.small_sites import band, battery, ev, heater, laid_out, load, pv, ruled, session


def flexible(name, price):
    return band(4, id=name, up_kw=3, up_cost=price)


def test_cheapest_first():
    power, _ = ruled([flexible("dear", 2), flexible("cheap", 1)], 2, import_limit_kw=[6, 4])

    assert power == {"cheap": [2, 1], "dear": [4, 3]}


def test_a_move_that_a_coarser_one_made_needless_is_undone():
    power, _ = ruled([flexible("cheap", 0.1), load(5, "disconnectable", cost_per_hour=9)], 1, import_limit_kw=5)

    assert power == {"cheap": [4], "load": [0]}


def test_relief_for_a_group_counts_for_the_site():
    groups = [{"id": "inner", "resources": ["dear"], "import_limit_kw": 2}]

    power, _ = ruled([flexible("cheap", 1), flexible("dear", 2)], 1, import_limit_kw=5, groups=groups)

    assert power == {"cheap": [3], "dear": [2]}


def test_surplus_is_stored_before_it_is_curtailed():
    power, violations = ruled([pv(9, "reducible"), heater(), battery()], 1, export_limit_kw=1)

    assert (power, violations) == ({"pv": [-6.75], "heater": [1.75], "battery": [4]}, {})


def test_battery_covers_the_load_once_pv_is_disconnected():
    power, _ = ruled([pv(9, "disconnectable"), load(1), battery()], 1, export_limit_kw=0)

    assert (power["pv"], power["battery"]) == ([0], [-1])


def test_no_battery_feeds_another_after_a_load_is_cut():
    groups = [{"id": "fuse", "resources": ["load"], "import_limit_kw": 1}]

    power, _ = ruled([load(6, "reducible"), battery(id="one"), battery(id="two")], 1, groups=groups)

    assert power == {"load": [1], "one": [-1], "two": [0]}


def test_a_need_comes_after_any_price_and_before_an_overload():
    resources = [flexible("band", 1000), ev("interruptible", session(0, 2, 8))]

    power, violations = ruled(resources, 2, import_limit_kw=[5, 3])

    assert (power, violations) == ({"band": [1, 1], "ev": [4, 2]}, {"need": 2})


def test_reserve_is_spent_only_for_a_limit():
    power, _ = ruled([load([3, 7]), battery(reserve_kwh=5)], 2, import_limit_kw=5)

    assert power["battery"] == [0, -2]


def test_the_car_that_leaves_first_charges_first():
    cars = [ev("interruptible", session(0, 3, 4), id="late"), ev("interruptible", session(0, 2, 8), id="soon")]

    assert ruled(cars, 3, import_limit_kw=4) == ({"soon": [4, 4, 0], "late": [0, 0, 4]}, {})


def test_the_lowest_priority_goes_short_even_behind_a_fuse_below_max_kw():
    cars = [
        ev("interruptible", session(0, 4, 8, priority=priority), id=name)
        for name, priority in (("guest", 0), ("doctor", 5), ("staff", 1))
    ]

    power, _ = ruled(cars, 4, import_limit_kw=3)

    assert sum(power["guest"]) < sum(power["staff"]) < sum(power["doctor"]) == 8


def test_one_limit_over_several_sites():
    sites = [ControlledSite(*laid_out([flexible("band", price)], 1)) for price in (2, 1)]
    feeder = Limit([controller for site in sites for controller in site.controllers], [-inf], [4])

    arbitrate([site.controllers for site in sites], [feeder], 1)

    assert [site.dispatch()["band"].power_kw[0] for site in sites] == [3, 1]
