"""Who gets in: the key, and the rate at which it calls."""

from dataclasses import dataclass
from time import monotonic

from fastapi.concurrency import run_in_threadpool

from app.domain.access import Caller
from app.services.access import TRUST_S, authenticate
from app.services.errors import RateError, UnauthorisedError
from app.services.runtime import Runtime


@dataclass
class _Allowance:
    """A token bucket that holds one second of requests."""

    left: float
    seen_at: float


class Gate:
    """Lives on the event loop, so it needs no lock. It remembers only keys that were once valid."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._rate = runtime.settings.max_requests_per_s
        self._checked: dict[str, tuple[Caller, float]] = {}
        self._allowances: dict[str | None, _Allowance] = {}

    async def admit(self, authorization: str) -> Caller:
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer" or not (secret := secret.strip()):
            raise UnauthorisedError.at("Authorization", "a key is required; send `Authorization: Bearer <key>`")
        now = monotonic()
        caller, checked_at = self._checked.get(secret, (None, now))
        if caller is None or now - checked_at > TRUST_S:
            caller = await run_in_threadpool(authenticate, self._runtime, secret)
            self._checked[secret] = caller, now
        self.spend(caller)
        return caller

    def spend(self, caller: Caller) -> None:
        """Count a request against its key, whether it came with the key or from a browser signed in with it."""
        now = monotonic()
        allowance = self._allowances.setdefault(caller.key_id, _Allowance(self._rate, now))
        allowance.left = min(self._rate, allowance.left + (now - allowance.seen_at) * self._rate)
        allowance.seen_at = now
        if allowance.left < 1:
            mend = "slow down, or raise FLEXOP_MAX_REQUESTS_PER_S"
            raise RateError.at("", f"this key is over its limit of {self._rate} requests a second; {mend}")
        allowance.left -= 1
