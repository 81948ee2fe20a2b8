"""The service as it is set up for the dumps and snapshots."""

from contextlib import closing, contextmanager

from app.services.settings import Settings
from app.store.database import Database
from tests.support.serving import inline_runtime

# Constructed, so that nothing comes from the environment. Thirty sites make a crew's work.
SETTINGS = Settings.model_construct(allowed_networks="127.0.0.1", crew_batch_sites=10, study_processes=1)


@contextmanager
def runtime_on(url, signal=None):
    with closing(Database(url)) as database:
        yield inline_runtime(SETTINGS, database, worker=signal)
