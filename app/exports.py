"""What is made from stored results: tables, the change between two, and the parts that another request needs.

A helper process runs these for a large result, so they take its JSON and import little.
"""

from dataclasses import dataclass

from pydantic_core import from_json, to_json

from solver.schema import MarkResult, PricingResult, RequestError
from solver.schema.book import EarlierFit
from solver.schema.envelope import mark_to_explain, read_job, shown_result
from solver.schema.shown import Shown
from solver.views import export, page
from solver.views.records import table_names


@dataclass(frozen=True)
class Stored:
    """A succeeded job. A mark can be very large, so `text` is its result alone; of other kinds it is the whole job."""

    kind: str
    text: str

    def result(self) -> Shown:
        result = MarkResult.model_validate_json(self.text) if self.kind == "mark" else shown_result(read_job(self.text))
        assert result
        return result


def tables(job: Stored, form: str, table: str | None) -> bytes:
    return _content(job.result(), form, table, is_whole=False)


def change(before: Stored, after: Stored, renamed_pools: list[str], form: str, table: str | None) -> bytes:
    from solver.comparison import compare, compare_prices
    from solver.comparison.pools import renamed_in

    first, second = before.result(), after.result()
    found: Shown
    if isinstance(first, MarkResult) and isinstance(second, MarkResult):
        found = compare(first, second, renamed_in(renamed_pools, first.portfolios()))
    elif isinstance(first, PricingResult) and isinstance(second, PricingResult):
        found = compare_prices(first, second)
    else:
        cause = f"Compare two marks or two pricings: these are {before.kind} and {after.kind}"
        raise RequestError.at("/query/with", cause)
    return _content(found, form, table, is_whole=table is None)


def explained_part(request_json: str | None, result_json: str | None) -> bytes:
    return to_json(mark_to_explain(from_json(request_json or "null"), from_json(result_json or "null")))


def lent_fits(result_json: str) -> bytes:
    """Without their prices, which no other mark reads."""
    fits = from_json(result_json)["fits"]
    return to_json([{name: fit[name] for name in EarlierFit.model_fields if fit.get(name) is not None} for fit in fits])


def _content(result: Shown, form: str, table: str | None, is_whole: bool) -> bytes:
    """In JSON it is the result itself if it `is_whole`, and otherwise its tables."""
    if table is not None and table not in (names := table_names(type(result), optional=True)):
        raise RequestError.at("/query/table", f"This result has the tables {', '.join(names)}")
    if table is not None and form in ("xlsx", "report"):
        raise RequestError.at("/query/table", f"It goes with json or csv: {form} has all the tables")
    match form:
        case "xlsx":
            return export.as_workbook(result)
        case "csv":
            return export.as_csv_file(result, table)
        case "report":
            return to_json(page.of_result(result))
    return to_json(result if is_whole else export.as_json(result, table))
