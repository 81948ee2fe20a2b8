import pytest
import trustme

from app.services.settings import Settings
from tests.support.receivers import Receiver


@pytest.fixture
def settings(request):
    marker = request.node.get_closest_marker("settings")
    return Settings(**{"allowed_networks": "127.0.0.1"} | (marker.kwargs if marker else {}))


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture(scope="session")
def authority():
    return trustme.CA()
