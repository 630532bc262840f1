"""Health, readiness and metrics."""

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from app.access import authenticate
from app.context import Service
from app.errors import Forbidden, Unauthorized, Unavailable, problems
from app.models import Health, Readiness
from solver import __version__

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"

router = APIRouter(tags=["Operation"])


@router.get("/healthz", summary="Is the API alive?")
async def health() -> Health:
    """Answers while the process lives, whatever the state of Redis. Needs no key."""
    return Health(version=__version__)


@router.get("/readyz", responses=problems(Unavailable), summary="Can it compute?")
def readiness(service: Service) -> Readiness:
    """Answers 200 when Redis and at least one warmed-up worker do. Needs no key."""
    workers = service.store.live_workers()
    if not workers:
        raise Unavailable("No worker answers. Jobs are accepted, and wait for one.")
    return Readiness(version=__version__, workers=len(workers))


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses=problems(Unauthorized, Forbidden),
    dependencies=[Depends(authenticate)],
    summary="Read the metrics",
)
def metrics(request: Request) -> Response:
    """Prometheus metrics of this API process and of all jobs and workers."""
    return Response(generate_latest(request.app.state.metrics), media_type=_METRICS_TYPE)
