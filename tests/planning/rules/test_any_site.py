"""The rules are the last resort, so they must be sound for every valid site."""

from copy import deepcopy

import numpy as np
import pytest

from app.domain.scenario import Scenario
from app.planning.replay import replay_site
from app.planning.rules import follow_rules
from tests.reference.scenarios import random_scenario


def laid_out(data):
    scenario = Scenario.parse(data)
    return scenario.sites[0], scenario.horizon()


def squeezed(data, seed):
    """With limits that come and go, so that every resource is pushed both ways."""
    limits = np.random.default_rng(seed).choice([0, 0, 1.5, 5, 50], (2, data["periods"])).tolist()
    data["sites"][0] |= {"import_limit_kw": limits[0], "export_limit_kw": limits[1]}
    return data


@pytest.mark.parametrize("first_seed", range(0, 400, 50))
def test_rules_replay_without_faults(first_seed):
    for seed in range(first_seed, first_seed + 50):
        for data in (random_scenario(seed), squeezed(random_scenario(seed), seed)):
            site, horizon = laid_out(data)

            assert replay_site(site, horizon, follow_rules(site, horizon), "fallback").faults == [], f"seed {seed}"


def test_later_forecasts_and_prices_change_nothing_now():
    for seed in range(50):
        data = squeezed(random_scenario(seed), seed)
        other = deepcopy(data)
        for scenario, later in ((data, 0), (other, 9)):
            series = [1, 1, 1] + [later] * (data["periods"] - 3)
            scenario["sites"][0]["resources"].append({"id": "extra", "type": "load", "forecast_kw": series})
            scenario["sites"][0]["tariff"] = {"buy_price": series}

        one, two = follow_rules(*laid_out(data)), follow_rules(*laid_out(other))

        assert all((one[name].power_kw[:3] == two[name].power_kw[:3]).all() for name in one), f"seed {seed}"
