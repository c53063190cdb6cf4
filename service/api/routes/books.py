"""Books of policies."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from service.actuarial.problems import InputError
from service.api import routing
from service.api.resources import add_record_routes
from service.api.routing import Caller
from service.api.rows import RowsFormat, rows_of, rows_response
from service.api.uploads import receive, takes_files
from service.operations.data import books
from service.operations.data.books import BookFields, RowError, StoredBook

router = routing.resource("Books", reads="actuary")


@router.post("/books", status_code=201, openapi_extra=takes_files(BookFields))
async def create_book(request: Request, response: Response, context: Caller) -> StoredBook:
    """Upload policy records as CSV, a workbook or Parquet, zipped or not."""
    received = await receive(request, BookFields, json=False)
    file, *others = received.files
    if others:
        raise InputError("invalid_request", "A book is one file. Join these, or send each alone.")
    book = await run_in_threadpool(books.upload, context, received.fields, file)
    response.headers["Location"] = f"/v1/books/{book.id}"
    return book


add_record_routes(router, "/books", books.KIND, StoredBook)


@router.get("/books/{id}/errors", responses=rows_of(RowError))
def get_book_errors(context: Caller, id: str, format: RowsFormat) -> Response:
    """Every row that has a fault, with its first."""
    return rows_response(books.error_columns(books.load_book(context, id)), format, id)
