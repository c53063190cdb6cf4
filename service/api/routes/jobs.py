"""Progress and cancellation."""

from fastapi import Request

from service.api.resources import Wait, until_ended
from service.api.routing import Caller, resource
from service.operations.core import jobs
from service.operations.core.jobs import JobState

router = resource("Jobs", reads="price")


@router.get("/jobs/{id}")
async def get_job(http: Request, context: Caller, id: str, wait: Wait = 0) -> JobState:
    return JobState.of(await until_ended(http, lambda: jobs.find(context, id), wait))


@router.post("/jobs/{id}/cancel")
def cancel_job(context: Caller, id: str) -> JobState:
    """Stop a job that is queued or running. Nothing of its result is kept."""
    return JobState.of(jobs.cancel(context, id))
