"""The commands that run the service: all of it, or one part for a container or another host."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="Port to listen on; 0 takes a free one.", show_default="8000")]
AllowAnonymous = Annotated[
    bool, typer.Option("--allow-anonymous", help="Listen beyond loopback without API keys: open to all who reach it.")
]
DataDir = Annotated[
    Path | None, typer.Option(help="Where the embedded Redis keeps the jobs.", show_default="~/.local/share/tranchery")
]
Workers = Annotated[int | None, typer.Option(help="Processes that compute.", show_default="one a usable core")]


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    workers: Workers = None,
    allow_anonymous: AllowAnonymous = False,
) -> None:
    """Run the API, the workers and, unless TRANCHERY_REDIS_URL is set, an embedded Redis."""
    with _launcher() as launcher:
        launcher.serve(
            _given(host=host, port=port, data_dir=data_dir, workers=workers, allow_anonymous=allow_anonymous)
        )


def api(host: Host = None, port: Port = None, allow_anonymous: AllowAnonymous = False) -> None:
    """Run the API alone, on the Redis at TRANCHERY_REDIS_URL."""
    with _launcher() as launcher:
        launcher.api(_given(host=host, port=port, allow_anonymous=allow_anonymous))


def worker(workers: Workers = None) -> None:
    """Run workers alone, on the Redis at TRANCHERY_REDIS_URL."""
    with _launcher() as launcher:
        launcher.worker(_given(workers=workers))


def health() -> None:
    """Exit with 0 if a worker on this host answers through the Redis at TRANCHERY_REDIS_URL: a health check."""
    with _launcher() as launcher:
        launcher.health()


def _given(**options: Any) -> dict[str, Any]:
    """The options that were typed. The others come from TRANCHERY_* variables."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


@contextmanager
def _launcher() -> Iterator[ModuleType]:
    """The service's launcher, with its refusals as plain errors."""
    _look_past_the_users_modules()
    from app.host import launcher
    from worker.settings import CannotRun

    try:
        yield launcher
    except CannotRun as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


def _look_past_the_users_modules() -> None:
    """`python -m` and PYTHONPATH can put a folder with the user's own app.py or worker.py before our packages."""
    ours = Path(__file__).resolve().parents[2]

    def shadows(folder: str) -> bool:
        found = (PathFinder.find_spec(name, [str(Path(folder).resolve())]) for name in ("app", "worker"))
        return any(spec and spec.origin and Path(spec.origin).resolve().parents[1] != ours for spec in found)

    inherited = os.environ["PYTHONPATH"].split(os.pathsep) if os.environ.get("PYTHONPATH") else []
    foreign = {Path(folder).resolve() for folder in (sys.path[0], *inherited) if shadows(folder)}
    sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() not in foreign]
    if inherited:  # by the service's other processes
        os.environ["PYTHONPATH"] = os.pathsep.join(each for each in inherited if Path(each).resolve() not in foreign)
