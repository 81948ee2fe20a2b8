"""The service in this process, on a clock that stands still. For scripts too, which have no fixtures."""

from contextlib import closing, contextmanager
from functools import cache

from fastapi.testclient import TestClient

from app.api.factory import attach, create_api
from app.domain.access import KeyRequest
from app.services.access import create_key, local_admin
from app.services.runtime import Runtime
from app.services.settings import Settings
from app.store.database import Database
from tests.support.service import Clock, InlineWorker, Resolver

# Constructed, so that nothing comes from the environment. Thirty sites make a crew's work.
SETTINGS = Settings.model_construct(allowed_networks="127.0.0.1", crew_batch_sites=10, study_processes=1)


@contextmanager
def runtime_on(url, signal=None):
    worker = signal or InlineWorker()
    with closing(Database(url)) as database:
        worker.runtime = Runtime(SETTINGS, database, worker, Clock(), Resolver())
        yield worker.runtime


@cache
def api():
    return create_api(Runtime(SETTINGS, Database("postgresql://")))  # which is never opened


def client_of(runtime, key):
    attach(api(), runtime)
    return TestClient(api(), headers={"Authorization": f"Bearer {key}"})


def first_key(runtime):
    return create_key(runtime, local_admin(runtime), KeyRequest(role="admin")).key
