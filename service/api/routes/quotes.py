"""`/v1/quotes`, `/v1/premium` and `/v1/rate-card`."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from service.api.policy_query import policy_parameters
from service.api.resources import add_record_routes
from service.api.routing import PRICING, Caller, context_of, resource
from service.api.rows import RowsFormat, rows_of, rows_response, warning_header
from service.operations.core.validation import parse
from service.operations.pricing.quotes import quote
from service.operations.pricing.quotes.compare import ComparedQuote, CompareRequest, compare
from service.operations.pricing.quotes.policy import nested
from service.operations.pricing.quotes.premium import PremiumQuery, premium, warm_premium
from service.operations.pricing.quotes.rate_card import RateCardQuery, RateCardRow, rate_card

router = resource("Quotes", reads="price")

_SET_BY_THE_GRID = ("age", "date_of_birth", "term")


@router.post("/quotes", openapi_extra=PRICING, response_model=quote.Quote)
async def create_quote(http: Request, request: quote.QuoteRequest) -> Response:
    """Price one policy."""
    context = await context_of(http)
    answer = quote.warm_quote(context, request) or await run_in_threadpool(
        quote.quote, context, request
    )
    headers = {"Location": f"/v1/quotes/{answer.id}"} if answer.id else None
    return Response(answer.model_dump_json(), 200, headers, "application/json")


add_record_routes(router, "/quotes", quote.KIND, quote.RecordedQuote, deletable=False)


@router.post("/quotes/compare", openapi_extra=PRICING, responses=rows_of(ComparedQuote))
def compare_quotes(context: Caller, request: CompareRequest, format: RowsFormat) -> Response:
    """Price one policy on several mortalities or birth cohorts."""
    columns, warnings = compare(context, request)
    return rows_response(columns, format, "quotes", warnings)


@router.get(
    "/premium",
    response_class=PlainTextResponse,
    openapi_extra={"parameters": policy_parameters(PremiumQuery)},
)
async def get_premium(request: Request) -> Response:
    """One bare number, for a spreadsheet. The header Lifecast-Warnings has any warnings' codes."""
    context, query = await context_of(request), request.query_params.multi_items()
    text, warnings = warm_premium(context, query) or await run_in_threadpool(
        premium, context, query
    )
    return PlainTextResponse(text, headers=warning_header(warnings))


@router.get(
    "/rate-card",
    responses=rows_of(RateCardRow, basis=str | None, field=str),
    openapi_extra={"parameters": policy_parameters(RateCardQuery, without=_SET_BY_THE_GRID)},
)
def get_rate_card(http: Request, context: Caller, format: RowsFormat) -> Response:
    """A grid of one premium, by age and term."""
    query = (pair for pair in http.query_params.multi_items() if pair[0] != "format")
    request = parse(RateCardQuery, nested(query))
    card = rate_card(context, request)
    fields = {"basis": card.basis, "field": request.field}
    return rows_response(card.columns, format, "rate-card", card.warnings, fields)
