"""Studies, and their tables."""

from typing import Annotated

from fastapi import Depends, Query, Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.operations.mortality.studies import rows
from service.operations.mortality.studies.loading import load_study
from service.operations.mortality.studies.result import LapseRow, RecordRow, StudyRow
from service.operations.mortality.studies.run import STUDY

router = resource("Studies", reads="actuary")
add_run_routes(router, "/studies", STUDY)


_BY = (
    "Any of `sex`, `age`, `year`, `policy_year`, `issue_age` and the book's columns, with commas "
    "between. A number may have the width of its bands, as `age:10`."
)
_LEVEL = "Of the intervals; by default the study's."


async def _grouping(
    by: Annotated[list[str], Query(default_factory=list, max_length=12, description=_BY)],
    level: Annotated[float | None, Query(gt=0, lt=1, description=_LEVEL)] = None,
) -> rows.Grouping:
    return rows.Grouping(by, level)


By = Annotated[rows.Grouping, Depends(_grouping)]


@router.get("/studies/{id}/table", responses=rows_of(StudyRow))
def get_study_table(context: Caller, id: str, grouping: By, format: RowsFormat) -> Response:
    """Exposure, deaths and actual over expected, with intervals and credibility."""
    study = load_study(context, id)
    return rows_response(rows.table(context, study, grouping), format, id, study.warnings)


@router.get("/studies/{id}/lapses", responses=rows_of(LapseRow))
def get_study_lapses(context: Caller, id: str, grouping: By, format: RowsFormat) -> Response:
    """Lapse rates by policy year."""
    study = load_study(context, id)
    return rows_response(rows.lapse_table(context, study, grouping), format, id, study.warnings)


@router.get("/studies/{id}/records", responses=rows_of(RecordRow))
def get_study_records(
    context: Caller,
    id: str,
    format: RowsFormat,
    left_out: Annotated[bool, Query(description="Only the records that were left out.")] = False,
) -> Response:
    """Each record's place in the reconciliation, and its days of exposure."""
    return rows_response(rows.record_table(context, load_study(context, id), left_out), format, id)
