"""Imbalance, reserve, risk and ageing, with a variable for every catch-up and a row for every plane."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from tests.reference.model import before
from tests.reference.timeline import TINY


@dataclass
class Offer:
    kw: cp.Expression
    catch_up: cp.Expression
    """Row k is the extra power in each period after a call in period k."""


def import_price(time, tariff):
    buy, fee, tax = (time.series(tariff.get(key)) for key in ("buy_price", "grid_fee", "energy_tax"))
    price = (1 + tariff.get("vat", 0)) * (buy + fee + tax)
    if not tariff.get("vat_on_negative_prices", True):
        price -= tariff.get("vat", 0) * np.minimum(buy, 0)
    return price


def imbalance(model, time, terms, zone, grid):
    begins, ends = time.clock_windows(terms.get("settlement_minutes", 15), zone)
    overlap, contract = time.overlap(begins[:, None], ends[:, None]), time.series(terms.get("contract_kw"))
    earlier = np.r_[terms.get("so_far_kwh", 0), np.zeros(len(begins) - 1)]
    most, least = (overlap @ (bound - contract) + earlier for bound in (grid.highest, grid.lowest))
    short, long = model.either(np.maximum(most, 0), np.maximum(-least, 0))
    model.require(short - long == overlap @ (grid.kw - contract) + earlier)
    first = (overlap > TINY).argmax(axis=1)
    shortage, surplus = (time.series(terms[name])[first] for name in ("shortage_price", "surplus_price"))
    model.add("cost", shortage @ short - surplus @ long)


def car_offer(model, time, site, kw, least_kw, most_kw):
    """These are a car's mean power and its limits in every period, and zero while it is away."""
    offer, catch_up = cp.Variable(time.n, nonneg=True), cp.Variable((time.n, time.n), nonneg=True)
    later = np.triu(np.ones((time.n, time.n)), 1)
    calls, parts = np.eye(time.n), min(site["reserve"].get("first_bid_periods", 1), time.n)
    calls[:parts, :parts] = 0
    calls[parts - 1, :parts] = 1  # Row k marks the periods of the call that ends with period k.
    model.require(offer <= kw, catch_up <= later * most_kw, catch_up @ time.h == calls @ cp.multiply(time.h, offer))
    model.require(*(kw + catch_up[k] <= most_kw for k in range(time.n)))
    if site["reserve"].get("keep_min_kw"):
        goes_on = cp.Variable(time.n, boolean=True)
        model.require(kw - offer >= cp.multiply(least_kw, goes_on), kw - offer <= cp.multiply(most_kw, goes_on))
    price = time.h * import_price(time, site.get("tariff", {}))
    model.add("cost", site["reserve"].get("call_probability", 0) * cp.sum(catch_up @ price))
    return Offer(offer, catch_up)


def battery_offer(model, time, site, spec, kw, energy, floor):
    offer, offers = cp.Variable(time.n, nonneg=True), cp.Variable(time.n, boolean=True)
    hours, out = spec["reserve_minutes"] / 60, spec.get("discharge_efficiency", 0.92)
    model.require(offer <= kw + spec["discharge_kw"], offer <= (spec["charge_kw"] + spec["discharge_kw"]) * offers)
    if (knee := spec.get("taper_discharge_below")) is not None:
        model.require(offer - kw <= spec["discharge_kw"] * energy / spec["capacity_kwh"] / knee)
    for level, least in ((before(energy, spec["initial_kwh"]), np.r_[floor[0], floor[:-1]]), (energy, floor)):
        model.require(level >= cp.multiply(least, offers) + offer * hours / out)
    mean_price = time.h @ import_price(time, site.get("tariff", {})) / time.length
    recharged = hours / out / spec.get("charge_efficiency", 0.92)
    call = hours * spec.get("discharge_cost", 0) + recharged * (mean_price + spec.get("charge_cost", 0))
    model.add("cost", site["reserve"].get("call_probability", 0) * call * cp.sum(offer))
    return Offer(offer, cp.Constant(np.zeros((time.n, time.n))))


def hold_cuts(model, time, site, spec, kw, stays):
    """`stays` are the begin, end and full power of each stretch in which the resource is there."""
    most, is_cut = np.zeros(time.n), np.zeros(time.n, dtype=bool)
    for begin, end, full_kw in stays:
        most += full_kw * time.overlap(begin, end) / time.h
        for cut in site.get("reserve", {}).get("cuts", []):
            if cut["resource"] == spec["id"]:
                held = time.overlap(max(begin, time.position(cut["start"])), min(end, time.position(cut["end"])))
                most, is_cut = most + (cut["max_kw"] - full_kw) * held / time.h, is_cut | (held > 0)
    if is_cut.any():
        model.add("firm", time.h[is_cut] @ model.positive_part(kw[is_cut] - most[is_cut]))


def bid(model, time, site, offers):
    kw, risk = sum((offer.kw for offer in offers), cp.Constant(np.zeros(time.n))), site.get("risk", {})
    promised = time.series(site["reserve"].get("promised_kw"), np.nan)
    if (closed := ~np.isnan(promised)).any():
        model.require(kw[closed] <= promised[closed])
        model.add("request", time.h[closed] @ model.positive_part(promised[closed] - kw[closed]))
    parts = np.flatnonzero(~closed[: site["reserve"].get("first_bid_periods", 1)])
    model.require(*(kw[part] == kw[parts[0]] for part in parts[1:]))
    model.add("cost", -(time.h * time.series(site["reserve"]["price"])) @ kw)
    worst_case(model, risk.get("reserve_budget", 0), time.h * time.series(risk.get("reserve_price_fall")), kw)


def worst_case(model, budget, loss_per_kw, kw):
    """The largest terms, the last in part: a blend of the two nearest whole counts."""
    whole, part = divmod(budget * len(loss_per_kw), 1)
    terms = model.positive_part(cp.multiply(loss_per_kw, kw))
    for count, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
        if count and share:
            # cvxpy's sum_largest fails on all of the terms once they have values.
            model.add("cost", share * (cp.sum_largest(terms, count) if count < terms.size else cp.sum(terms)))


def ageing(model, time, terms, hours, soc_before, soc_after, c_rate):
    times = hours * 60 / terms.get("period_minutes", time.period_minutes)
    reached = soc_before + cp.multiply(1 / times, soc_after - soc_before)
    fade = cp.Variable(len(hours), nonneg=True)  # In millionths, since the solver's tolerance is absolute.
    for a, b, c, d in 1e6 * np.array(terms["planes"]):
        model.require(fade >= a * soc_before + b * reached + c * c_rate + d)
    model.add("cost", times @ fade / 1e6 / (1 - terms.get("end_of_life", 0.8)) * terms["replacement_cost"])
