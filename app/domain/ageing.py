"""How use wears a battery's capacity away."""

from typing import Annotated

from pydantic import Field

from app.domain.fields import Amount, Fraction, Number
from app.domain.shape import Shape

Plane = Annotated[list[Number], Field(min_length=4, max_length=4)]


class Ageing(Shape):
    """In each period, `fade = max(0, a * soc_before + b * soc_after + c * c_rate + d)` of the highest plane."""

    planes: Annotated[list[Plane], Field(min_length=1, max_length=2000)]
    """Rows of a, b, c and d. The state of charge and the fade are fractions of the capacity."""
    replacement_cost: Amount
    """The price of a new battery."""
    end_of_life: Annotated[Fraction, Field(lt=1)] = 0.8
    """The share of its capacity at which it is replaced."""
    period_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The period length for which the planes hold. Default: the scenario's."""

    @property
    def cost_of_fade(self) -> float:
        return self.replacement_cost / (1 - self.end_of_life)
