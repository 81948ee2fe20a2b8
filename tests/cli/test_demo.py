import re
from datetime import UTC, datetime

import pytest

from app.cli.street import Street
from tests.support.deployment import deployment
from tests.support.stored import ok, plan_now


def test_once_prints_setpoints_savings_and_a_sale_and_leaves_nothing_behind(tmp_path):
    unused = {"FLEXOP_DATABASE_URL": "postgresql:///no_such_database?host=" + str(tmp_path), "TMPDIR": str(tmp_path)}
    with deployment("embedded", tmp_path, **unused) as service:
        run = service.run("demo", "--once")
    assert run.returncode == 0, run.stderr
    assert re.search(r"^solar-home +battery +battery +-?\d+\.\d\d$", run.stdout, re.MULTILINE)
    assert float(re.search(r"^street .* (\S+)$", run.stdout, re.MULTILINE)[1]) > 1
    ordered_kwh, price = map(float, re.search(r"It orders (\S+) kWh for (\S+) EUR", run.stdout).groups())
    *sites, aggregator = (line.split() for line in run.stdout.partition("is paid\n")[2].splitlines())
    assert sum(float(site[1]) for site in sites) + 0.05 >= ordered_kwh == 24
    assert sum(float(line[-1]) for line in (*sites, aggregator)) == pytest.approx(price, abs=0.011)
    assert list(tmp_path.iterdir()) == []


def test_it_keeps_serving_with_the_key_it_prints(tmp_path):
    with deployment("embedded", tmp_path, TMPDIR=str(tmp_path)) as service:
        sites = ok(service.serve("demo").client.get("/v1/setpoints"))["items"]
    assert [site["source"] for site in sites] == ["plan"] * 7


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("now", ["2026-03-28T19:59:59", "2026-07-01T11:07:13", "2026-10-25T00:30:00"])
def test_the_street_has_sound_plans_at_any_time(client, clock, now):
    clock.now = datetime.fromisoformat(now).replace(tzinfo=UTC)
    for method, path, body in Street(clock.now).requests():
        ok(client.request(method, path, json=body))
    for site in ok(client.get("/v1/sites"))["items"]:
        plan = plan_now(client, site["id"])
        assert (plan["status"], plan["warnings"]) == ("optimal", []), site["id"]
    asked = client.post("/v1/zones/street/requests", json=Street(clock.now).congestion(), headers={"Prefer": "wait=60"})
    assert ok(asked, 200)["offer"]["offered_kw"] == pytest.approx([12] * 8 + [0] * 4, abs=1e-3)
