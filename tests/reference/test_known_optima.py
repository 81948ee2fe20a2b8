"""The reference model is only worth comparing with if it finds optima that were worked out elsewhere."""

import pytest

from tests.reference import acceptance
from tests.reference.optimum import optimum


@pytest.mark.skipif(not acceptance.FOLDER.is_dir(), reason=acceptance.ABSENT)
@pytest.mark.parametrize(
    "name",
    [
        "battery-taper-wear-self-discharge",
        "ev-modulate",
        "ev-unreachable-target",
        "ev-v2x",
        "generator-disconnectable",
        "load-shift-profile",
        "tariff-peak-fees",
        "water-heater-starts-cold",
    ],
)
def test_reference_finds_the_known_optimum(name):
    found, known = optimum(acceptance.load_case(name), gap=1e-4), acceptance.known_optimum(name)

    for total in ("overload", "need", "end", "cost"):
        assert found[total] == pytest.approx(known[total], rel=2e-4, abs=1e-3), total
