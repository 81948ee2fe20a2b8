import os
import shutil
from contextlib import ExitStack, closing

import pytest
from fastapi.testclient import TestClient

from app.api.factory import attach
from app.domain.access import KeyRequest
from app.services.access import create_key, local_admin
from app.services.runtime import Runtime
from app.services.settings import Settings
from app.store.database import Database
from app.store.schema import metadata, migrate
from app.web.application import create_app
from tests.support.browser import chromium, csrf_of, key_of, live_url, page  # noqa: F401
from tests.support.deployment import deployment
from tests.support.paths import SHARED
from tests.support.servers import postgres_database
from tests.support.service import Clock, InlineWorker, Resolver


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_the_shell():
    """A developer's own FLEXOP_DATABASE_URL must never be what a test writes to."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("FLEXOP_") and "_TEST_" not in name]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of acceptance cases and real data, beside the checkout."""
    folder = SHARED
    if not (folder / "acceptance").is_dir():
        pytest.skip("no ../shared folder with acceptance cases and real data")
    return folder


@pytest.fixture(scope="session")
def _sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "flexop.sqlite"
    with closing(Database(f"sqlite:///{path}")) as database:
        migrate(database)
    return path


@pytest.fixture(scope="session")
def _postgres():
    with postgres_database() as url, closing(Database(url)) as database:
        migrate(database)
        yield database


@pytest.fixture(params=["sqlite", "postgres"])
def backend(request):
    """Override it in a module, or parametrize it, where one database is enough."""
    return request.param


@pytest.fixture
def database(backend, request, tmp_path):
    """Migrated and empty."""
    if backend == "sqlite":
        path = shutil.copy(request.getfixturevalue("_sqlite_template"), tmp_path)
        with closing(Database(f"sqlite:///{path}")) as database:
            yield database
    else:
        database = request.getfixturevalue("_postgres")
        with database.write() as connection:
            for table in reversed(metadata.sorted_tables):
                connection.execute(table.delete())
        yield database


@pytest.fixture
def settings(request):
    """Change them with `@pytest.mark.settings(name=value)`."""
    marker = request.node.get_closest_marker("settings")
    return Settings(**(marker.kwargs if marker else {}))


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def runtime(settings, database, clock):
    """Jobs run as they are submitted. Set `runtime.signal.paused` to leave them queued."""
    worker = InlineWorker()
    worker.runtime = Runtime(settings, database, worker, clock, resolver=Resolver())
    return worker.runtime


@pytest.fixture
def caller(runtime):
    """An admin of the organisation that `client` belongs to."""
    return local_admin(runtime)


@pytest.fixture(scope="session")
def _apis():
    """One is kept for all tests, as preparing its routes takes longer than most tests do."""
    return []


@pytest.fixture
def application(runtime, _apis):
    if not _apis:
        _apis.append(create_app(runtime))
    attach(_apis[0], runtime)
    return _apis[0]


@pytest.fixture
def client_for(runtime, application):
    """Makes in-process API clients: `client_for("device", site_id="home")`, `client_for(organisation="other")`."""
    with ExitStack() as stack:

        def make(role="admin", organisation="default", site_id=None, dso="grid"):
            wish = KeyRequest(role=role, site=site_id, dso=dso if role == "dso" else None)
            issued = create_key(runtime, local_admin(runtime, organisation), wish)
            return stack.enter_context(TestClient(application, headers={"Authorization": f"Bearer {issued.key}"}))

        yield make


@pytest.fixture
def client(client_for):
    return client_for()


@pytest.fixture
def visitor_for(client_for):
    """Makes in-process clients that have signed in to the dashboard, and hold only its cookie. As `client_for`."""

    def make(*role, **options):
        visitor = client_for(*role, **options)
        visitor.key = key_of(visitor)
        del visitor.headers["Authorization"]
        visitor.csrf = csrf_of(visitor.post("/sign-in", data={"key": visitor.key}))
        return visitor

    return make


@pytest.fixture(params=["embedded", "production"])
def mode(request):
    return request.param


@pytest.fixture
def deploy(mode, tmp_path_factory):
    """Starts real processes: `deploy(TZ="Asia/Tokyo").client`. Keywords are environment variables."""
    with ExitStack() as stack:
        yield lambda **environment: stack.enter_context(
            deployment(mode, tmp_path_factory.mktemp(mode), **environment)
        ).start()
