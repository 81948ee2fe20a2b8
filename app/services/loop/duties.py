"""Periodic upkeep. Of several schedulers, one takes each turn of a duty."""

import logging
from dataclasses import dataclass
from datetime import timedelta
from pkgutil import resolve_name

from app.services.runtime import Runtime
from app.store import duties

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Duty:
    every: timedelta
    function_name: str
    """As `module:function`. It takes the runtime, and must be safe to cut short, or to run beside itself."""


DUTIES: dict[str, Duty] = {
    "rollup": Duty(timedelta(minutes=5), "app.services.data.upkeep:submit_rollups"),
    "batches": Duty(timedelta(minutes=5), "app.services.solving.pricing:clear_abandoned"),
    "settle": Duty(timedelta(minutes=5), "app.services.requests.settlement:submit_settlements"),
    "bids": Duty(timedelta(minutes=5), "app.services.markets.day_ahead:submit_bids"),
    "prognoses": Duty(timedelta(minutes=5), "app.services.uftp.prognoses:send_due"),
    "openadr-limits": Duty(timedelta(minutes=1), "app.services.openadr.intake:keep_limits"),
    "openadr-prices": Duty(timedelta(hours=12), "app.services.openadr.intake:keep_prices"),
    "expire": Duty(timedelta(hours=1), "app.services.data.upkeep:submit_expiry"),
}


def run_duties(runtime: Runtime) -> list[str]:
    """Run those that are due, and return their names. One that crashes waits for its next turn."""
    begun = []
    for name, duty in DUTIES.items():
        with runtime.database.write() as connection:
            if not duties.claim(connection, name, runtime.clock(), duty.every):
                continue
        begun.append(name)
        try:
            resolve_name(duty.function_name)(runtime)
        except Exception:
            log.exception("the duty %r crashed", name)
    return begun
