"""Seeded random scenarios, as plain dicts."""

from datetime import UTC, datetime, timedelta

from tests.reference.dice import Dice
from tests.reference.random_resources import random_resource

# Each is shortly before something awkward in its zone, so that the horizon crosses it.
MOMENTS = [
    ("UTC", "2026-01-14T12:00"),
    ("Europe/Amsterdam", "2026-06-10T22:00"),  # midnight
    ("Europe/Amsterdam", "2026-03-29T01:00"),  # clocks go forward
    ("Europe/Amsterdam", "2026-10-25T01:00"),  # clocks go back
    ("Europe/Oslo", "2026-01-31T23:00"),  # month end
    ("America/New_York", "2027-01-01T05:00"),  # year end
]
OFF_HOUR_MOMENTS = [
    ("Asia/Kathmandu", "2026-04-30T18:15"),  # month end, 5:45 ahead of UTC
    ("Australia/Lord_Howe", "2026-04-04T15:00"),  # clocks go back by half an hour
]


def random_scenario(seed, *, basic=False, strained=False, periods=None):
    """A valid scenario of 6 to 20 periods, or of `periods`. About a third cannot be fully satisfied.

    `basic` keeps to what the acceptance judge can replay: even periods, sessions and windows on period edges and
    within the horizon, no carried state, and only the fields that it knows. `strained` makes the tiers compete: a
    tight connection, and stores that should end full.
    """
    dice = Dice(seed, basic=basic, periods=periods)
    zone = _begin(dice)
    return _scenario(dice, [_site(dice, "site", zone, strained)])


def random_portfolio(seed, sites):
    """Random sites under one to three requests, some firm, some on a part of the sites, and some too large."""
    dice = Dice(seed, basic=False, periods=None)
    zone = _begin(dice)
    names = [f"s{index}" for index in range(sites)]
    scenario = _scenario(dice, [_site(dice, name, zone, dice.chance(0.1)) for name in names])
    requests = [_request(dice, f"q{index}", names) for index in range(dice.choice([1, 1, 2, 3]))]
    return scenario | ({"request": requests[0]} if len(requests) == 1 else {"requests": requests})


def _request(dice, name, sites):
    request = {"id": name, "firm": dice.chance(0.3)}
    if dice.chance(0.5):
        request["sites"] = sites = sites[: dice.randint(1, len(sites))]
    level, width = dice.choice([-6, 0, 1, 2, 4]) * len(sites), dice.choice([0, 2, 8]) * len(sites)
    highest = [level + dice.number(0, 1) if flag else None for flag in dice.flags(0.4)]
    lowest = [None if kw is None or dice.chance(0.5) else kw - width for kw in highest]
    if dice.chance(0.5):
        return request | {"kind": "limit", "import_limit_kw": highest, "export_limit_kw": _less(0, lowest)}
    return request | {"kind": "flexibility", "baseline_kw": 5, "min_kw": _less(5, highest), "max_kw": _less(5, lowest)}


def _less(value, series):
    return [None if entry is None else value - entry for entry in series]


def _begin(dice):
    """Sets the start, and returns the zone."""
    zone, moment = dice.choice(MOMENTS if dice.basic else MOMENTS + OFF_HOUR_MOMENTS)
    lead = timedelta(minutes=dice.period_minutes * dice.randrange(dice.periods))
    if dice.advanced(0.3):
        lead += timedelta(seconds=dice.choice([433, 60, 1201]))
    dice.start = datetime.fromisoformat(moment).replace(tzinfo=UTC) - lead
    return zone


def _site(dice, name, zone, strained):
    resources = [{"id": f"r{index}"} | random_resource(dice) for index in range(dice.randint(1, 4))]
    if dice.chance(0.5):
        resources.append({"id": "house", "type": "load", "control": "none", "forecast_kw": dice.values(-1, 4)})
    site = {"id": name, "timezone": zone, "resources": resources, "tariff": _tariff(dice)} | _limits(dice, 0.35)
    if dice.chance(0.3):
        site["groups"] = [_group(dice, f"g{index}", resources) for index in range(dice.randint(1, 2))]
    if strained:
        _strain(dice, site)
    return site


def _scenario(dice, sites):
    scenario = {"start": dice.time(0), "period_minutes": dice.period_minutes, "periods": dice.periods, "sites": sites}
    if dice.uneven:
        scenario["durations_minutes"] = dice.durations
    return scenario


def _strain(dice, site):
    site["import_limit_kw"] = dice.series(0.5, 5)
    for resource in site["resources"]:
        if resource["type"] == "battery" and "leftover_value" not in resource:
            resource["final_kwh"] = resource["capacity_kwh"]
        if resource["type"] == "water_heater" and not dice.basic:
            resource["final_c"] = resource["max_c"]


def _limits(dice, chance):
    limits = {}
    if dice.chance(chance):
        limits["import_limit_kw"] = dice.series(1, 14, gaps=True)
    if dice.chance(chance * 0.7):
        limits["export_limit_kw"] = 0 if dice.chance(0.3) else dice.series(0, 6, gaps=True)
    return limits


def _group(dice, name, resources):
    members = dice.sample([resource["id"] for resource in resources], dice.randint(1, len(resources)))
    return {"id": name, "resources": members} | _limits(dice, 0.8)


def _tariff(dice):
    if dice.chance(0.03):
        return {}
    buy = dice.choice([0.25, dice.values(0.05, 0.45), dice.values(0.05, 0.45), dice.values(-0.2, 0.3)])
    sell = dice.choice([0, 0.07, buy, dice.values(-0.1, 0.05), dice.values(0, 0.4)])
    tariff = {"buy_price": buy, "sell_price": sell}
    tariff |= dice.some(0.3, grid_fee=dice.series(0, 0.08), energy_tax=dice.series(0, 0.12), vat=0.21)
    if dice.advanced(0.3):
        tariff |= {"vat": 0.25, "vat_on_negative_prices": False}
    if dice.advanced(0.1):
        tariff["fixed_fees"] = [{"amount": 12, "per": dice.choice(["day", "month", "year"])}]
    if dice.chance(0.25):
        tariff["subscription"] = {"kw": dice.number(0, 6), "excess_price": dice.series(0, 0.6)}
    if dice.chance(0.4):
        tariff["peaks"] = [_peak_fee(dice) for _ in range(dice.randint(1, 2))]
    return tariff


def _peak_fee(dice):
    lengths = [60, dice.period_minutes] if dice.basic else [10, 15, 30, 60, 60, 120, 1440]
    fee = {"price_per_kw": dice.number(0.05, 3)}
    fee |= dice.some(0.5, so_far_kw=dice.number(0, 6), window_minutes=dice.choice(lengths), applies=dice.flags(0.7))
    if dice.advanced(0.3):
        fee["window_so_far_kwh"] = dice.number(0, 3)
    if dice.advanced(0.3):
        fee["monthly"] = True
    if dice.advanced(0.35):
        fee["highest_days"] = dice.randint(1, 3)
        fee["earlier_days_kw"] = [dice.number(0, 8) for _ in range(dice.randint(0, 4))]
    return fee
