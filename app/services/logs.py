"""Where log lines go, and how they look."""

import logging
import time

from app.services.settings import Settings

_CHATTY = ("alembic", "celery", "httpcore", "httpx", "kombu", "uvicorn")


def start_logging(settings: Settings) -> None:
    """To standard error, with times in UTC."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler])
    for name in _CHATTY if settings.log_level == "info" else ():
        logging.getLogger(name).setLevel(logging.WARNING)
