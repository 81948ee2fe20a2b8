"""Python runs this at the start of each process of a fault test's deployment, as its folder is on PYTHONPATH."""

from app.services.jobs.kinds import KINDS
from tests.product.faults.handlers import FAULTY_KINDS

KINDS.update(FAULTY_KINDS)
