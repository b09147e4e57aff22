"""Put the application together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from carleman_engine.version import __version__
from service.api import openapi
from service.api.errors import handle_errors
from service.api.gate import Gate
from service.api.parts import Parts
from service.api.routes import docs, jobs, operation, outputs, submit
from service.web.routes import router as page


def create_app(parts: Parts) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listening = asyncio.create_task(parts.changes.listen())
        yield
        listening.cancel()

    app = FastAPIOffline(
        title="carleman",
        version=__version__,
        description=openapi.DESCRIPTION,
        static_url=f"/{docs.ASSETS}",
        docs_url=None,
        redoc_url=None,
        servers=[{"url": "."}],  # where the document is, also under a proxy's path prefix
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.parts = parts
    for router in (submit.router, jobs.router, outputs.router, operation.router, docs.router, page):
        app.include_router(router)
    handle_errors(app)
    openapi.complete(app)
    app.add_middleware(Gate, parts=parts)
    return app
