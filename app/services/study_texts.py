"""A study that comes as JSON or YAML text."""

from app.domain.access import Caller
from app.domain.errors import InputError
from app.domain.jobs import Job
from app.formats.documents import parse_document, read_shape
from app.services.runtime import Runtime
from app.services.studies import submit_study
from app.studies.kinds import kind_of


def submit_study_text(runtime: Runtime, caller: Caller, text: str, suffix: str, idempotency_key: str | None) -> Job:
    """As `submit_study`, but a problem says on which line it is."""
    document = parse_document(text, suffix)
    try:
        return submit_study(runtime, caller, document, idempotency_key)
    except InputError:
        read_shape(kind_of(document).shape, text.encode(), suffix)
        raise
