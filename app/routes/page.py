"""The web page: static files that need no key, since they hold no user's data."""

import os
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.staticfiles import StaticFiles

_TOP = Path(__file__).parents[2]
_WEB = _TOP / "app" / "web"
_EXAMPLES = next(filter(Path.is_dir, (_TOP / "tranchery" / "example_files", _TOP / "examples")))  # wheel, or checkout
_HEADERS = {
    # Whatever a name or a message holds, the page runs only its own scripts and talks only to its own host.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Asked for again on each visit, so that an upgrade never mixes old modules with new.
    "Cache-Control": "no-cache",
}


class _Assets(StaticFiles):
    def file_response(self, full_path: str | os.PathLike[str], *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(full_path, *args, **kwargs)
        response.headers.update(_HEADERS)
        return response


router = APIRouter(include_in_schema=False)
router.mount("/web", _Assets(directory=_WEB))
router.mount("/examples", _Assets(directory=_EXAMPLES))


@router.api_route("/", methods=["GET", "HEAD"])
async def page() -> FileResponse:
    return FileResponse(_WEB / "index.html", headers=_HEADERS)
