"""The routes that every mortality has: life tables, survival ratios and XTbML."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from models_store.records import kind_of
from service.actuarial.mortality.lives import LONGEST_TERM
from service.api.routing import Caller
from service.api.rows import Level, RowsFormat, rows_of, rows_response
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Year
from service.operations.core.validation import parse
from service.operations.mortality.life_tables import exports, rows
from service.operations.mortality.life_tables.view import Choice
from service.operations.pricing.basis_fields import BasisFields


def _number(most: int, description: str) -> Any:
    return Query(ge=0, le=most, description=description)


PeriodYear = Annotated[int | None, _number(9999, "One calendar year; by default every year.")]
Cohort = Annotated[int | None, _number(9999, "A year of birth.")]
FromYear = Annotated[int | None, _number(9999, "With `cohort`: the year in which it starts.")]
IssueAge = Annotated[int | None, _number(LONGEST_TERM, "Start here, with the select rates.")]
OneAge = Annotated[int | None, _number(LONGEST_TERM, "Only this age's rows.")]
LastAge = Annotated[int | None, _number(LONGEST_TERM, "The table ends here, with q = 1.")]

_LIFE_TABLE, _SURVIVAL_RATIOS = rows_of(rows.LifeTableRow), rows_of(rows.SurvivalRatioRow)
_XML = "application/xml"
XTBML: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {_XML: {"schema": {"type": "string"}}}}},
}


def add_life_table_routes(
    router: APIRouter, path: str, kind: str | None, *, xtbml: bool = True
) -> None:
    """`GET path/{id}/table`, `/survival-ratios` and `/xtbml`. Without a kind, any id serves."""
    get = f"get_{kind}" if kind else "get"

    def checked(context: Context, id: str) -> str:
        if kind and kind_of(id) != kind:
            records.find(context, id, kind)
        return id

    @router.get(f"{path}/{{id}}/table", name=f"{get}_life_table", responses=_LIFE_TABLE)
    def life_table(
        context: Caller,
        id: str,
        format: RowsFormat,
        year: PeriodYear = None,
        cohort: Cohort = None,
        from_year: FromYear = None,
        issue_age: IssueAge = None,
        age: OneAge = None,
        level: Level = 0.95,
        last_age: LastAge = None,
    ) -> Response:
        """A period or cohort life table, with bands where there are paths."""
        choice = Choice(year, cohort, from_year, issue_age)
        table = rows.life_table(context, checked(context, id), choice, level, last_age, age)
        return rows_response(table[0], format, "life-table", table[1])

    @router.get(
        f"{path}/{{id}}/survival-ratios", name=f"{get}_survival_ratios", responses=_SURVIVAL_RATIOS
    )
    def survival_ratios(
        context: Caller, id: str, format: RowsFormat, year: PeriodYear = None
    ) -> Response:
        """One-year survival ratios of the central period tables, for population projections."""
        columns, warnings = rows.survival_ratios(context, checked(context, id), year)
        return rows_response(columns, format, "survival-ratios", warnings)

    def export(
        context: Caller,
        id: str,
        year: Annotated[Year | None, Query(description="For that year's period table.")] = None,
        cohort: Annotated[Year | None, Query(description="For those born in that year.")] = None,
        from_year: FromYear = None,
        period: Annotated[
            str | None,
            Query(max_length=20, description="For the mean of m over years, as 2013-2022."),
        ] = None,
    ) -> Response:
        """Central q. With no `year`, `cohort` or `period`, it is by age and year if it changes."""
        years = parse(BasisFields, {"period": period}).period
        choice = Choice(year, cohort, from_year, None, years)
        return xml_file(exports.xtbml(context, checked(context, id), choice), id)

    if xtbml:
        name = f"get_{kind or 'projection'}_xtbml"
        router.get(f"{path}/{{id}}/xtbml", name=name, **XTBML)(export)


def xml_file(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.xml"'}
    return Response(content, 200, headers, _XML)
