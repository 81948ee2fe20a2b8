import io
import json
import logging
import sys

import pytest

from app.services.jobs.queueing import submit_job
from app.services.operations.logs import JsonLines, TextLines, logging_about, start_logging
from app.services.settings import Settings

log = logging.getLogger("some.library")

FORGERY = "home\n2026-01-05T08:00:00.000Z ERROR forged\r\x1b[2K\u2028\x85\udcff"


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def capture(caplog):
    """In place of pytest's own handlers, whose reports cannot carry a lone surrogate between processes."""
    caplog.set_level(logging.INFO)
    with pytest.MonkeyPatch.context() as patch:

        def start(formatter):
            handler = logging.StreamHandler(io.StringIO())
            handler.setFormatter(formatter)
            for logger in (log, logging.getLogger("app")):
                patch.setattr(logger, "handlers", [handler])
                patch.setattr(logger, "propagate", False)
            return handler.stream.getvalue

        yield start


def test_what_is_logged_inside_a_job_names_it_and_nothing_after_it_does(capture, runtime, caller):
    written = capture(JsonLines())
    job = submit_job(runtime, caller, "plan", {}, site_id="absent")
    log.info("later")
    inside, after = map(json.loads, written().splitlines())
    ids = {"job_id": job.id, "site_id": "absent", "organisation_id": caller.organisation_id, "kind": "plan"}
    assert ids.items() <= inside.items()
    assert not ids.keys() & after.keys()


@pytest.mark.parametrize("formatter", [JsonLines(), TextLines()])
def test_users_text_cannot_forge_a_line(capture, formatter):
    written = capture(formatter)
    with logging_about(site_id=FORGERY):
        log.error("bad %s", FORGERY, exc_info=ValueError(FORGERY))
    lines = written().splitlines()
    assert len([line for line in lines if not line.startswith("    | ")]) == 1
    assert all(line.isprintable() for line in lines)
    assert "forged" in lines[0]


@pytest.mark.parametrize("formatter", [JsonLines(), TextLines()])
@pytest.mark.parametrize(
    ("text", "secret"),
    [
        ("Bearer flexop_" + "ab" * 32, "abab"),
        ("postgresql://me:hu@sh@db:5432/flexop", "sh@"),
        ("redis://:hush@cache/0", "hush"),
        ("host=db password=hush", "hush"),
        ("whsec_hush+/=", "hush"),
    ],
)
def test_secrets_are_blanked_in_messages_and_tracebacks(capture, formatter, text, secret):
    written = capture(formatter)
    log.error("with %s", text, exc_info=ValueError(text))
    assert (secret in written(), written().count("***")) == (False, 2)


@pytest.mark.parametrize(
    ("setting", "terminal", "is_json"), [("auto", 0, True), ("auto", 1, False), ("json", 1, True), ("text", 0, False)]
)
def test_the_format_follows_the_setting_or_else_the_terminal(monkeypatch, setting, terminal, is_json):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    with monkeypatch.context() as patch:
        for target, value in {"sys.stderr": stream, "logging.root.handlers": [], "threading.excepthook": None}.items():
            patch.setattr(target, value)
        patch.setattr("sys.excepthook", sys.__excepthook__)
        start_logging(Settings(log_format=setting, log_level="warning"))
        sys.excepthook(ValueError, ValueError("hello"), None)  # even an uncaught error is a record
        logging.captureWarnings(False)
    assert ("hello" in stream.getvalue(), stream.getvalue().startswith("{")) == (True, is_json)
