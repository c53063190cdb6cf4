"""Datasets and their preparations."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api import routing
from service.api.resources import add_record_routes
from service.api.routing import Caller
from service.api.rows import RowsFormat, rows_of, rows_response
from service.api.uploads import receive, takes_files
from service.operations.core.validation import parse
from service.operations.data import datasets
from service.operations.data.datasets import (
    DatasetFields,
    DatasetRow,
    DatasetRows,
    DryRun,
    StoredDataset,
)
from service.operations.data.preparations.request import PreparationRequest
from service.operations.data.preparations.run import prepare

router = routing.resource("Datasets")


@router.post(
    "/datasets",
    status_code=201,
    response_model=None,
    responses={
        200: {"model": DryRun, "description": "A dry run: nothing was stored."},
        201: {"model": StoredDataset, "description": "Stored."},
    },
    openapi_extra=takes_files(DatasetFields, DatasetRows),
)
async def create_dataset(
    request: Request, response: Response, context: Caller
) -> StoredDataset | DryRun:
    """Upload deaths and exposures, or illness counts, in one or more files or as JSON rows."""
    received = await receive(request, DatasetFields)

    def upload() -> StoredDataset | DryRun:
        if received.files:
            return datasets.upload_files(context, received.fields, received.files)
        return datasets.upload_rows(context, received.fields, parse(DatasetRows, received.json))

    answer = await run_in_threadpool(upload)
    if isinstance(answer, DryRun):
        response.status_code = 200
    else:
        response.headers["Location"] = f"/v1/datasets/{answer.id}"
    return answer


add_record_routes(router, "/datasets", datasets.KIND, StoredDataset)


@router.get("/datasets/{id}/data", responses=rows_of(DatasetRow))
def get_dataset_data(context: Caller, id: str, format: RowsFormat) -> Response:
    """The counts, a row for each sex, year and age."""
    return rows_response(datasets.data_columns(datasets.load_dataset(context, id)), format, id)


@router.post("/datasets/{id}/preparations", status_code=201)
def create_preparation(
    context: Caller, id: str, request: PreparationRequest, response: Response
) -> StoredDataset:
    """Apply steps to a dataset, and store the result as a new one that names its parent."""
    prepared = prepare(context, id, request)
    response.headers["Location"] = f"/v1/datasets/{prepared.id}"
    return prepared
