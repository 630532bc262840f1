"""What the client raises."""

from solver.schema.envelope import Job, ProblemReply


class TrancheryError(Exception):
    """The base of them all."""


class Unreachable(TrancheryError):
    """No Tranchery service answered at the URL, retries included."""


class ServiceError(TrancheryError):
    """The service refused. `problem` is its reply."""

    def __init__(self, problem: ProblemReply) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.detail


class InvalidRequest(ServiceError):
    """The request or file cannot be used. `problem.errors` points at each fault."""


class JobNotFound(ServiceError):
    """The job is unknown, has expired, or is another key's."""


class NoResult(TrancheryError):
    """Waiting gave no result. `job` is the job as last seen."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"Job {self.job.id} is {self.job.status}"


class JobFailed(NoResult):
    """The job failed. `job.error` says why."""

    def __str__(self) -> str:
        return f"Job {self.job.id} failed" + (f": {self.job.error.message}" if self.job.error else "")


class JobCancelled(NoResult):
    """Someone cancelled the job."""


class WaitTimeout(NoResult):
    """The time ran out first. The job goes on, and can be waited for again."""
