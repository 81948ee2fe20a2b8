from collections.abc import Iterable
from dataclasses import dataclass

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from app.api.dependencies import CurrentRuntime, Viewer
from app.api.routing import v1_router
from app.services.operations.metrics import collect_metrics

router = v1_router("health", prefix="")


@dataclass
class _Collected(Collector):
    metrics: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, runtime: CurrentRuntime, caller: Viewer) -> Response:
    """Your organisation's metrics, for Prometheus."""
    metrics = [*collect_metrics(runtime, caller), *request.app.state.traffic[caller.organisation_id].collect()]
    return Response(generate_latest(_Collected(metrics)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
