"""A plan's tiers and cost, named as the reference names them."""

from tests.reference.model import TIERS
from tests.reference.optimum import requests_of


def totals(scenario, plan):
    firm = {request.get("id") for request in requests_of(scenario) if request.get("firm")}
    found = dict.fromkeys(TIERS, 0.0)
    for violation in plan.violations:
        is_cut = violation.resource is not None
        is_firm = violation.kind == "request" and (is_cut if violation.site else violation.request in firm)
        found["firm" if is_firm else violation.kind] += violation.amount_kwh
    found["priority"] = sum(
        spec["sessions"][session.index].get("priority", 0) * session.shortfall_kwh
        for site, planned in zip(scenario["sites"], plan.sites, strict=True)
        for spec, resource in zip(site["resources"], planned.resources, strict=True)
        for session in resource.sessions or []
        if "shortfall_cost" not in spec
    )
    return found | {"cost": plan.cost}
