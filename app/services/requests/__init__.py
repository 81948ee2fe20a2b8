"""A grid operator's request, from its arrival to its delivery.

Each function here takes an optional `connection`, to run inside the caller's own transaction. A refusal writes nothing.
"""

from app.services.requests.intake import submit_request
from app.services.requests.orders import cancel_request, order_request
from app.services.requests.reading import get_request

__all__ = ["cancel_request", "get_request", "order_request", "submit_request"]
