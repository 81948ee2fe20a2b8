"""`flexop demo`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import httpx


def demo(
    once: Annotated[bool, typer.Option("--once", help="Exit after printing, instead of serving on.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")] = 0,
) -> None:
    """Plan a made-up street and sell its flexibility, through the real API and workers, in a temporary folder."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    import httpx

    from app.cli.hosting import running_service, stopped_by_signal, wait_for_ever
    from app.cli.street import Street
    from app.domain.access import KeyRequest, Role
    from app.services.access import create_key, local_admin
    from app.services.settings import Settings

    with stopped_by_signal(), TemporaryDirectory(prefix="flexop-demo-") as folder:
        # Given outright, so that no setting in the environment points the demo at a real database.
        settings = Settings(data_dir=Path(folder), database_url=None, broker_url=None, log_level="warning")
        with running_service(settings, "127.0.0.1", port) as service:
            runtime = service.runtime
            key = create_key(runtime, local_admin(runtime), KeyRequest(role=Role.ADMIN, name="demo")).key
            headers = {"Authorization": f"Bearer {key}", "Prefer": "wait=60"}
            with httpx.Client(base_url=service.url, headers=headers, timeout=90, trust_env=False) as client:
                street = Street(runtime.clock())
                for method, path, body in street.requests():
                    _call(client, method, path, body)
                names = [site["id"] for site in _call(client, "GET", "/v1/sites")["items"]]
                plans = [_call(client, "POST", f"/v1/sites/{name}/plans") for name in names]
                print(_report(plans, _call(client, "GET", "/v1/setpoints")["items"]), flush=True)
                offered = _call(client, "POST", "/v1/zones/street/requests", street.congestion())
                order = _call(client, "POST", f"/v1/requests/{offered['id']}/order")
                print(_sale(order, _call(client, "GET", f"/v1/requests/{order['id']}/shares")["items"]), flush=True)
            if not once:
                print(f"\nKey: {key}")
                print(f"Try: curl -H 'Authorization: Bearer {key}' {service.url}/v1/sites/solar-home/setpoints")
                print(f"Serving on {service.url} (the API is described at {service.url}/docs)", flush=True)
                wait_for_ever()


def _call(client: "httpx.Client", method: str, path: str, body: object = None) -> Any:
    reply = client.request(method, path, json=body)
    if reply.status_code not in (200, 201):
        raise RuntimeError(f"{method} {path} gave {reply.status_code}: {reply.text}")
    return reply.json()


def _report(plans: list[Any], setpoints: list[Any]) -> str:
    from app.cli.tables import table

    now = [
        (site["site"], resource["id"], resource["type"], resource["setpoint_kw"])
        for site in setpoints
        for resource in site["resources"]
    ]
    bills = [(plan["site"], plan["status"], plan["baseline_cost"], plan["cost"]) for plan in plans]
    bills.append(("street", "", sum(bill[2] for bill in bills), sum(bill[3] for bill in bills)))
    savings = [(*bill, bill[2] - bill[3]) for bill in bills]
    return "\n\n".join(
        (
            f"Setpoints until {setpoints[0]['valid_until']}. Positive is consumption.",
            table(("site", "resource", "type", "setpoint kW"), now),
            "The next 24 hours, in EUR, on made-up prices and loads.",
            table(("site", "status", "uncontrolled", "planned", "saving"), savings),
        )
    )


def _sale(order: Any, shares: list[Any]) -> str:
    """What each would be paid if the meters bear the plans out, by the code that settles orders."""
    import numpy as np

    from app.cli.street import TERMS
    from app.cli.tables import table
    from app.control.shares import Stake, share_out
    from app.domain.stored.zone import Terms

    offer, asked = order["offer"], order["request"]
    hours = order["period_minutes"] / 60 * np.sign(offer["offered_kw"])
    moved = [float(hours @ np.subtract(share["baseline_kw"], share["planned_kw"])) for share in shares]
    stakes = [
        Stake(s["site"], None, max(kwh, 0), max(s["extra_cost"], 0)) for s, kwh in zip(shares, moved, strict=True)
    ]
    paid, left = share_out(round(100 * offer["price"]), stakes, Terms.parse(TERMS).prosumer_share)
    rows: list[tuple[str | float, ...]] = [
        (share.site, kwh, share.extra_cost, share.total) for share, kwh in zip(paid, moved, strict=True)
    ]
    return "\n\n".join(
        (
            f"\nThe grid operator asks for {asked['min_kw'][0]:g} kW less from {asked['start']}, and caps the rebound.",
            f"It orders {hours @ offer['offered_kw']:.2f} kWh for {offer['price']:.2f} EUR. If all goes to plan:",
            table(("site", "delivers kWh", "extra cost", "is paid"), [*rows, ("aggregator", "", "", left / 100)]),
        )
    )
