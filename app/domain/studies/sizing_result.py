"""What a sizing study answers."""

from typing import Literal

from app.domain.plan import Result
from app.domain.studies.sizing import Goal

Verdict = Literal["pays", "does_not_pay", "required", "holds", "cannot_hold"]


class Option(Result):
    """Some sizes, and what they are worth."""

    capacity_kwh: float
    power_kw: float
    pv_kwp: float | None = None
    """Added to what the site has."""
    investment: float
    annual_saving: float
    """Against the same site, planned as well, without the investment."""
    annual_upkeep: float
    npv: float
    """Over the battery's lifetime."""
    payback_years: float | None = None
    """The investment over the saving less upkeep, undiscounted. Absent where that never repays it."""


class Operation(Result):
    """How the site fares under every integer rule. Money and energy are per year."""

    annual_cost: float
    """The bill without standing charges, plus wear and discomfort, less reserve income."""
    annual_peak_fees: float
    """The part of it that is peak fees, with VAT."""
    import_kwh: float
    export_kwh: float
    peak_import_kw: float
    peak_export_kw: float
    overload_kwh: float
    """Beyond the site's limits."""
    unmet_kwh: float
    """Needs that had to give way."""


class SizingResult(Option):
    """The chosen sizes. Their saving is that of a run with every integer rule."""

    kind: Literal["sizing"] = "sizing"
    name: str
    currency: str
    goal: Goal
    verdict: Verdict
    """`required`: it loses money, but a limit, a need or a lower bound calls for it."""
    reason: str
    """Why this is the answer."""
    days: float
    """How long the data is."""
    before: Operation
    after: Operation
    relaxed_npv: float
    """What the relaxed days give for the same sizes."""
    rounds: int
    """Of the decomposition."""
    curve: list[Option]
    """Smaller and larger batteries of the same proportions, on relaxed days."""
    map: list[Option]
    """The sizes of the study's `map`, on relaxed days."""
    notes: list[str]
