"""Seeded random sites in the markets. They have dice of their own, so the other seeds give what they always gave."""

from tests.reference.dice import Dice
from tests.reference.random_resources import _battery, _ev
from tests.reference.scenarios import _begin, _group, _scenario, _site


def random_market_scenario(seed, sites=1):
    dice = Dice(f"markets {seed}", basic=False, periods=6 + seed % 7)
    zone = _begin(dice)
    return _scenario(dice, [_market_site(dice, f"s{index}", zone) for index in range(sites)])


def _market_site(dice, name, zone):
    site = _site(dice, name, zone, strained=dice.chance(0.15))
    options = [option for option in (_ageing, _imbalance, _risk) if dice.chance(0.4)]
    if dice.chance(0.65) or not options:
        options.insert(0, _reserve)
    for option in options:
        option(dice, site)
    if "reserve" in site and dice.chance(0.5):
        site["reserve"]["keep_min_kw"] = True
    if "reserve" in site and dice.chance(0.3):
        site["reserve"]["first_bid_periods"] = dice.randint(2, 4)
    return site


def _reserve(dice, site):
    site["reserve"] = {"price": dice.choice([0.05, dice.values(0, 0.1), dice.values(-0.02, 0.3)])}
    site["reserve"] |= dice.some(0.7, call_probability=dice.choice([0.02, 0.1, 0.5, 1]))
    added = [_ev(dice) | {"control": "interruptible"} for _ in range(dice.randint(1, 2))]
    added += [_battery(dice)] * dice.chance(0.4)
    site["resources"] += [resource | {"id": f"m{index}"} for index, resource in enumerate(added)]
    for resource in site["resources"]:
        if resource["type"] == "battery":
            resource |= dice.some(0.8, reserve_minutes=dice.choice([5, 15, 60, 240]))
    if dice.chance(0.25):
        site["reserve"]["promised_kw"] = [None if flag else dice.number(0, 6) for flag in dice.flags(0.7)]
    if dice.chance(0.25):
        held = {"start": dice.time(dice.randint(-10, 20)), "end": dice.time(dice.randint(21, 150))}
        site["reserve"]["cuts"] = [
            held | {"resource": f"m{index}", "max_kw": dice.number(-3 * (resource["type"] == "battery"), 2)}
            for index, resource in enumerate(added)
        ]
    if dice.chance(0.3):
        site.setdefault("groups", []).append(_group(dice, "row", site["resources"][-len(added) :]))


def _ageing(dice, site):
    for resource in site["resources"]:
        if resource["type"] in ("battery", "ev"):
            planes = [_plane(dice) for _ in range(dice.choice([1, 4, 25]))]
            resource["ageing"] = {"planes": planes, "replacement_cost": dice.number(1000, 9000)}
            resource["ageing"] |= dice.some(0.5, end_of_life=0.7, period_minutes=dice.choice([15, 30, 60]))


def _plane(dice):
    return [dice.uniform(low, high) * 1e-5 for low, high in ((-3, 3), (-3, 3), (-0.5, 3), (-2, 0.5))]


def _imbalance(dice, site):
    shortage = dice.values(-0.3, 0.6)
    surplus = [price - dice.choice([0, 0, 0, 0.2, 0.2, -0.1]) for price in shortage]
    site["imbalance"] = {"shortage_price": shortage, "surplus_price": dice.choice([shortage, surplus, surplus])}
    site["imbalance"] |= dice.some(
        0.7,
        contract_kw=dice.series(-3, 6),
        settlement_minutes=dice.choice([5, 15, 30, 60, 120]),
        so_far_kwh=dice.number(-2, 2),
    )


def _risk(dice, site):
    site["risk"] = dice.some(
        0.85,
        buy_price_rise=dice.series(0, 0.3),
        energy_budget=dice.choice([1, 0.5, dice.number(0, 1), dice.number(0, 0.2)]),
        reserve_price_fall=dice.series(0, 0.15),
        reserve_budget=dice.choice([1, 0.5, dice.number(0, 1), dice.number(0, 0.2)]),
    )
