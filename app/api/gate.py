"""Who gets in: the key, and the rate at which it calls."""

from dataclasses import dataclass
from time import monotonic

from fastapi.concurrency import run_in_threadpool

from app.domain.access import Caller
from app.services.access import TRUST_S, authenticate
from app.services.errors import RateError, UnauthorisedError
from app.services.runtime import Runtime


@dataclass
class _Visitor:
    caller: Caller
    checked_at: float
    allowance: float
    """A token bucket that holds one second of requests."""
    seen_at: float


class Gate:
    """Lives on the event loop, so it needs no lock. It remembers only keys that were once valid."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._rate = runtime.settings.max_requests_per_s
        self._visitors: dict[str, _Visitor] = {}

    async def admit(self, authorization: str) -> Caller:
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer" or not (secret := secret.strip()):
            raise UnauthorisedError.at("Authorization", "a key is required; send `Authorization: Bearer <key>`")
        visitor, now = self._visitors.get(secret), monotonic()
        if visitor is None or now - visitor.checked_at > TRUST_S:
            caller = await run_in_threadpool(authenticate, self._runtime, secret)
            visitor = self._visitors.setdefault(secret, _Visitor(caller, now, self._rate, now))
            visitor.checked_at = now
        self._spend(visitor)
        return visitor.caller

    def _spend(self, visitor: _Visitor) -> None:
        now = monotonic()
        visitor.allowance = min(self._rate, visitor.allowance + (now - visitor.seen_at) * self._rate)
        visitor.seen_at = now
        if visitor.allowance < 1:
            mend = "slow down, or raise FLEXOP_MAX_REQUESTS_PER_S"
            raise RateError.at("", f"this key is over its limit of {self._rate} requests a second; {mend}")
        visitor.allowance -= 1
