"""What every resource has."""

from abc import abstractmethod

from app.domain.fields import Id, Label
from app.domain.horizon import Floats, Horizon
from app.domain.shape import Shape


class BaseResource(Shape):
    id: Id
    """Your own name for it, unique within the site."""
    name: Label | None = None
    """A label for people."""

    @abstractmethod
    def uncontrolled_kw(self, horizon: Horizon) -> Floats:
        """Its power without the service. Positive is consumption."""
