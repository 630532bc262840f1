"""Puts the API together."""

import asyncio
import json
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi_offline import FastAPIOffline

from app.access import authenticate
from app.body_limit import BodyLimit
from app.context import Context
from app.endings import Endings
from app.errors import Forbidden, Unauthorized, install_error_handlers, problems
from app.metrics import RequestMetrics, create_registry
from app.routes import books, files, jobs, operation, page, submissions, tables
from app.settings import Settings
from solver import __version__
from solver.schema.envelope import ProblemReply
from worker.broker import Broker
from worker.store import Store

_DESCRIPTION = """
Prices credit index tranches by multilevel Monte Carlo, and states the error of every figure.

Send a request to a route under *Compute*, then read the job that it makes; or add `Prefer: wait=30` to have the
result in the reply. Rates, recoveries, attachment points and upfronts are fractions, and a name that ends in `_bp` is
in basis points. Legs and upfronts are per unit of tranche notional, seen by the protection buyer.
"""


def create_app(settings: Settings) -> FastAPI:
    broker = Broker(settings.url)
    store = Store(settings.url, broker.announce)
    endings = Endings(settings.url)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listener = asyncio.create_task(endings.listen())
        yield
        endings.close()
        listener.cancel()
        await asyncio.wait([listener])
        app.state.context.helpers.close()
        broker.close()
        store.close()

    app = FastAPIOffline(
        title="Tranchery",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},  # or the page would call another host
    )
    app.state.context = Context(settings, store, endings)
    app.state.metrics = create_registry(store)
    app.add_middleware(BodyLimit, max_bytes=settings.max_body_bytes)
    app.add_middleware(RequestMetrics, registry=app.state.metrics)
    install_error_handlers(app)

    # Whatever is included in this router is behind the key.
    guarded = APIRouter(dependencies=[Depends(authenticate)], responses=problems(Unauthorized, Forbidden))
    guarded.include_router(submissions.router)
    guarded.include_router(jobs.router)
    guarded.include_router(tables.router)
    guarded.include_router(files.router)
    guarded.include_router(books.router)
    app.include_router(guarded)
    app.include_router(operation.router)
    app.include_router(page.router)

    _describe_problems(app)
    return app


def _describe_problems(app: FastAPI) -> None:
    """FastAPI lists only the models of application/json replies."""
    describe = app.openapi

    def describe_with_problems() -> dict[str, Any]:
        schema = describe()
        problem = ProblemReply.model_json_schema(ref_template="#/components/schemas/{model}")
        # Generated clients know a Problem as a FieldError.
        problem = json.loads(re.sub(r'(?<=["/])Problem(?=")', "FieldError", json.dumps(problem)))
        schema["components"]["schemas"] |= problem.pop("$defs") | {ProblemReply.__name__: problem}
        return schema

    app.openapi = describe_with_problems  # type: ignore[method-assign]  # as FastAPI's manual has it
