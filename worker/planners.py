"""The scripts that a worker keeps waiting between plans, so that a long job is not replayed for every round."""

from dataclasses import dataclass
from typing import Any

from solver.execution.seam import Planner

_MOST_JOBS = 8
_MOST_BYTES = 2**24  # of notes; a script holds up to ten times its notes' size


@dataclass
class Planning:
    """A planner, and the round that it last planned."""

    planner: Planner[Any, Any]
    round: int


class Planners:
    def __init__(self) -> None:
        self._waiting: dict[str, Planning] = {}

    def take(self, job_id: str, round_: int) -> Planning | None:
        """The job's planner, if it last planned an earlier round."""
        planning = self._waiting.pop(job_id, None)
        return planning if planning and planning.round < round_ else None

    def keep(self, job_id: str, planning: Planning) -> None:
        """Only once its plan has counted: a plan that came too late may have read the job as it was changing."""
        self._waiting[job_id] = planning
        while len(self._waiting) > _MOST_JOBS or self._bytes() > _MOST_BYTES:
            del self._waiting[next(iter(self._waiting))]

    def _bytes(self) -> int:
        return sum(planning.planner.note_bytes for planning in self._waiting.values())
