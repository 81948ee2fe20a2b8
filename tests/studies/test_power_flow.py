import numpy as np
import pytest

from app.domain.network import Network
from app.studies.power_flow import power_flow
from tests.support.siting import feeder, sweep


def test_it_matches_a_sweep_whichever_way_the_lines_are_written():
    plain = feeder(max_kva=50, pv_kw=90) | {"slack_voltage_pu": 1.02}
    turned = [line | {"from": line["to"], "to": line["from"]} for line in reversed(plain["lines"])]
    network = Network.parse(plain | {"lines": turned})
    tree = network.tree()
    drawn = tree.kva(network.loads) - np.outer([0, 1], tree.kva(network.generators))
    flow = power_flow(network, drawn)
    volts, kva, losses = sweep(plain, dict(zip(tree.buses, drawn.T, strict=True)))
    assert flow.voltage_pu[:, 1:] == pytest.approx(np.transpose([volts[bus] for bus in tree.buses[1:]]))
    assert flow.loading[:, 2] == pytest.approx(kva[1] / 50)
    assert flow.losses_kw == pytest.approx(losses)
