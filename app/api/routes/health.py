from fastapi import APIRouter, HTTPException

from app.api.dependencies import CurrentRuntime
from app.domain.jobs import ProblemDetails
from app.services.health import unreachable_parts

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def liveness() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"model": ProblemDetails}})
def readiness(runtime: CurrentRuntime) -> dict[str, str]:
    """The database and the broker answer."""
    if parts := unreachable_parts(runtime):
        raise HTTPException(503, f"cannot reach the {' or the '.join(parts)}")
    return {"status": "ok"}
