"""A layout while it is worked out: which column has which role, and what the remarks were taken to say."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from solver.schema import Problem, RequestError
from tranchery_readers.infer.finding import Table
from tranchery_readers.infer.headings import Vocabulary, unit_in, word_set, words_in
from tranchery_readers.infer.remarks import Remark, Remarks
from tranchery_readers.infer.statements import UNCLEAR
from tranchery_readers.table.cells import Row, doubt, is_missing, is_rule, letter, listed, quoted, same_text

_TOPICS = {
    "scale": "the scale of the notionals",
    "current": "what the notionals are",
    "amounts in": "the currency",
    "long": "what a long position does",
    "reversed": "whose sides these are",
    "ended": "which rows still count",
    "product": "the kind of contract",
    "traded": "the trade date",
    "reference": "the index's level",
    "forward": "the kind of rate",
    "real": "the kind of rate",
    "cash": "the sign of the upfronts, or their accrued coupon",
}
"""In words, where `the TOPIC` will not do."""
_NEUTRAL = word_set("name code type id no number family debt notional trade price pricing quote cds credit level")


class Draft:
    def __init__(
        self, table: Table, vocabulary: Vocabulary, options: Any, bearing: frozenset[str] = frozenset()
    ) -> None:
        self.table, self.vocabulary, self.options = table, vocabulary, options
        self.bearing = bearing
        """Words that head a column which changes what the other columns mean. It is used, or asked about."""
        self.remarks = Remarks.of(table, self.is_ignored)
        self.rows: list[Row] = []
        """The records."""
        self.totals: list[Row] = []
        self.lookalikes: list[str] = []
        """The first cells of records that look like totals."""
        self.roles: dict[str, int] = {}
        """The main column of each role."""
        self.specs: dict[int, dict[str, Any]] = defaultdict(lambda: defaultdict(dict))
        self.explained: set[int] = set()
        """Columns that are not read, but are known to change nothing."""
        self.constants: dict[str, Any] = {}
        self.said: dict[Hashable, dict[str, Any]] = defaultdict(dict)
        self.slots: dict[Hashable, dict[str, str]] = defaultdict(dict)
        """By remark: the text that changes from day to day, under its slot."""
        self.deferred: list[tuple[Row, Callable[[Any], RequestError | None]]] = []
        """Checks that matter only if their row is taken. Each gets what the row was made into."""
        for option, wanted in options:
            if option.endswith("_column") and wanted and wanted.casefold() != "none":
                self.roles[option.removesuffix("_column")] = self._asked_for(option, wanted)

    @property
    def today(self) -> date | None:
        return self.options.valuation_date or self.options.date  # type: ignore[no-any-return]

    def words(self, column: int) -> frozenset[str]:
        return words_in(self.table.headings[column])

    def filled(self, column: int | None, rows: Iterable[Row] | None = None) -> list[Row]:
        return [] if column is None else [x for x in (self.rows if rows is None else rows) if not is_missing(x[column])]

    def texts(self, column: int) -> dict[str, Row]:
        """The column's different cells, each with its first row."""
        return {str(row[column]): row for row in reversed(self.rows)}

    def find_records(self, is_aside: Callable[[Row], bool]) -> list[Row]:
        """The rows but for rules, remarks, repeated headings, and what the kind of file knows as asides."""
        body = (row for row in self.table.body if not is_rule(row) and row.number not in self.remarks.rows)
        body = (row for row in body if any(cell != "" for cell in row.cells[: len(self.table.headings)]))
        self.rows = [row for row in body if not self._repeats_headings(row) and not is_aside(row)]
        if not self.rows:
            raise RequestError.at("", "The file has headings, but no names, quotes, positions or rates below them")
        return self.rows

    def _repeats_headings(self, row: Row) -> bool:
        """Under a section of the other side, the coupon's heading may be worded otherwise."""
        headings = self.table.headings
        if str(row[0]) != headings[0] and str(row[1]) != "".join(headings[1:2]):
            return False
        changed = [(heading, str(row[at])) for at, heading in enumerate(headings) if str(row[at]) != heading]
        if (
            not changed
            or 2 * len(changed) >= len(headings)
            or "side" not in self.remarks.particular.get(row.number, {})
        ):
            return not changed
        matches = [(self.vocabulary.role_of(text), unit_in(text)) for pair in changed for text in pair]
        return {(match and match.role, unit) for match, unit in matches} == {("coupon", matches[0][1])}

    def override(self, role: str) -> str | None:
        return getattr(self.options, f"{role}_column", None)

    def free_columns(self) -> list[int]:
        free = (column for column in self.table.columns if column not in self.roles.values())
        return [column for column in free if not (self.options.ignore and self.is_ignored(self.table.choice(column)))]

    def headed(self, words: frozenset[str] | set[str], only: Container[str] | None = None) -> list[int]:
        """The free columns whose headings have one of these words; and with `only`, no others but those."""
        found = [at for at in self.free_columns() if self.words(at) & words]
        return [at for at in found if only is None or all(word in words or word in only for word in self.words(at))]

    def facet(self, words: frozenset[str], test: Callable[[str], object] | None = None) -> list[int]:
        """The columns that are headed as a tier, a currency or the like; or else one whose cells pass the `test`."""
        if (headed := self.headed(words, _NEUTRAL)) or not test:
            return headed
        others = word_set("collateral csa fee margin mtm pnl p reporting base")
        free = [at for at in self.free_columns() if not self.words(at) & others]
        return [at for at in free if self.table.holds(at, lambda cell: test(str(cell)))][:1]

    def candidates(self, role: str) -> dict[int, tuple[int, ...]]:
        """The free columns that are headed so, each with its rank, the best first."""
        matches = {column: self.vocabulary.role_of(self.table.headings[column]) for column in self.free_columns()}
        ranks = {column: match.rank for column, match in matches.items() if match and match.role == role}
        return dict(sorted(ranks.items(), key=lambda item: item[1]))

    def choose(self, role: str, fits: Callable[[int], object] = lambda _: True, strict: bool = True) -> int | None:
        """Gives the role to its best column. If `strict`, two equally good ones that differ are a doubt."""
        is_open = not self.override(role) and role not in self.roles
        if is_open and (ranks := {column: rank for column, rank in self.candidates(role).items() if fits(column)}):
            self.roles[role] = self.best(role, ranks) if strict else next(iter(ranks))
        return self.roles.get(role)

    def prefer(self, role: str, columns: Iterable[int]) -> int | None:
        """Gives the role to the first of these columns, unless it has one or an option says none."""
        for column in () if self.override(role) else columns:
            self.roles.setdefault(role, column)
        return self.roles.get(role)

    def best(self, role: str, ranks: Mapping[int, tuple[int, ...]]) -> int:
        best, *rivals = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        if rivals := [rival for rival in rivals if any(row[rival] != row[best] for row in self.table.body)]:
            labels = " or ".join(map(self.table.label, [best, *rivals[:5]]))
            raise self.which_column(role, f"The {role} could be {labels}", [best, *rivals])
        return best

    def take(self, column: int | None, role: str, **spec: Any) -> None:
        """Writes the column into the layout."""
        if column is not None:
            self.specs[column]["role"] = list(dict.fromkeys([*self.specs[column]["role"], role]))
            self.specs[column] |= {key: value for key, value in spec.items() if value}

    def learn(self, column: int, text: object, **facts: Any) -> None:
        """Writes down what a cell with that text says about its row."""
        self.specs[column]["values"].setdefault(str(text), {}).update(facts)

    def adopt(self, remark: Remark, **facts: Any) -> None:
        if isinstance(remark.key, tuple) and remark.key[1:]:
            self.learn(remark.key[0], remark.key[1], **facts)
        else:
            self.said[remark.key] |= facts

    def explain(self, fact: str, values: Mapping[Row, str], by: Sequence[int], option: str) -> None:
        """Writes down a fact that was worked out row by row, by the column or the sections that tell the rows apart."""
        for column in by:
            meanings = {str(row[column]): value for row, value in values.items()}
            if all(meanings[str(row[column])] == value for row, value in values.items()):
                for text, value in meanings.items():
                    self.learn(column, text, **{fact: value})
                return
        sections = {row: self.remarks.particular.get(row.number, {}).get("pool") for row in values}
        if len(set(values.values())) < 2:
            self.constants |= dict.fromkeys([fact] if values else [], next(iter(values.values()), None))
        elif len({(x.key, values[row]) for row, x in sections.items() if x}) == len(
            {x and x.key for x in sections.values()}
        ):
            for row, section in sections.items():
                if section:
                    self.adopt(section, **{fact: values[row]})
        else:
            raise doubt(option, f"No one column tells how each row is quoted. Add a column Type, or set `{option}`")

    def stated(
        self, topic: str, rows: Iterable[Row], fact: str = "", option: str = "ignore", choices: Iterable[str] = ()
    ) -> dict[Row, Any]:
        """What remarks say of these rows on a topic. It is adopted as that `fact`, or is a doubt if it is unclear."""
        found: dict[Row, Any] = {}
        for row in rows if self.remarks.speak_of(topic) else ():
            for remark in self.remarks.on(topic, row):
                if (value := found.setdefault(row, remark.says[topic])) == UNCLEAR:
                    raise self.ask(
                        topic, row, f"which may bear on {_TOPICS.get(topic, f'the {topic}')}", option, choices
                    )
                if remark.says[topic] != value:
                    raise self.ask(topic, row, f"but {remark.place} says {quoted(remark.text)}", option, choices)
                if fact:
                    self.adopt(remark, **{fact: value})
        return found

    def adopt_all(self, topic: str, rows: Iterable[Row], fact: str, meanings: Mapping[Any, Any]) -> None:
        """Adopts the remarks on a topic, in the layout's own words."""
        for row in rows if self.remarks.speak_of(topic) else ():
            for remark in (each for each in self.remarks.on(topic, row) if each.says[topic] in meanings):
                self.adopt(remark, **{fact: meanings[remark.says[topic]]})

    def stated_of_all(
        self, topic: str, rows: Sequence[Row], fact: str, option: str, choices: Iterable[str] = ()
    ) -> Any:
        """The same as `stated`, where the rows cannot differ. None if no remark speaks of it."""
        found = self.stated(topic, rows, fact, option, choices)
        if found and (len(found) < len(rows) or len(set(found.values())) > 1):
            raise self.ask(topic, next(reversed(found)), "which is not said of all the rows", option, choices)
        return next(iter(found.values()), None)

    def defer(self, row: Row, error: RequestError) -> None:
        self.deferred.append((row, lambda _: error))

    def ask(
        self, topic: str, row: Row, cause: str, option: str = "ignore", choices: Iterable[str] = ()
    ) -> RequestError:
        """A doubt about the remark on that topic and row."""
        remark = self.remarks.on(topic, row)[0]
        if option == "ignore":
            return self.unless_ignored(remark.place, f"{remark}, {cause}")
        return doubt(option, f"{remark}, {cause}. Set `{option}`", choices)

    def ask_about_column(self, column: int, cause: str) -> RequestError:
        label = self.table.label(column)
        return self.unless_ignored(self.table.choice(column), f"{label[0].upper()}{label[1:]} {cause}")

    def unless_ignored(self, place: str, cause: str) -> RequestError:
        answer = ",".join(filter(None, (self.options.ignore, place)))
        remedy = "Write what it means into the table or a layout; or, if it changes nothing, set `ignore`"
        return doubt("ignore", f"{cause}. {remedy} to {quoted(answer)}", [answer])

    def is_ignored(self, place: str) -> bool:
        """Whether the option `ignore` lists it. A heading may itself have commas."""
        listing = re.sub(r"\s*,\s*", ",", f",{self.options.ignore or ''},".casefold())
        return bool(self.options.ignore) and "," + re.sub(r"\s*,\s*", ",", place.casefold()) + "," in listing

    def fault(self, row: Row, column: int, cause: str, option: str = "", choices: Iterable[str] = ()) -> RequestError:
        """A refusal of one cell, which the `option` may settle."""
        pointer = f"/rows/{row.number}" + ("" if self.table.sources else f"/{letter(column)}")
        detail = f"Row {row.number}, {self.table.label(column)}: {cause}" + f". Set `{option}`" * bool(option)
        problem = Problem(pointer=pointer, detail=detail, option=option or None, choices=tuple(choices) or None)
        return RequestError([problem])

    def doubt(self, row: Row, column: int, cause: str, option: str, choices: Iterable[str]) -> RequestError:
        """A doubt about a whole column, shown on one of its cells."""
        return doubt(option, self.fault(row, column, cause, option).problems[0].detail, choices)

    def which_column(self, role: str, cause: str, among: Iterable[int] | None = None) -> RequestError:
        """A doubt that the role's option settles. With no columns to choose `among`, it lists them all."""
        if among is None:
            names = [quoted(heading) if heading else letter(at) for at, heading in enumerate(self.table.headings)]
            cause, among = f"{cause}. The columns are {listed(names, most=30)}", self.free_columns()
        return doubt(f"{role}_column", f"{cause}. Set `{role}_column`", map(self.table.choice, among))

    def _asked_for(self, option: str, wanted: str) -> int:
        table, role = self.table, option.removesuffix("_column")
        by_heading = [column for column, heading in enumerate(table.headings) if same_text(heading, wanted)]
        matches = by_heading or [at for at in table.columns if wanted.upper() in (letter(at), str(at + 1))]
        if not matches:
            raise self.which_column(role, f"There is no column {quoted(wanted)}")
        if matches[1:]:
            raise self.which_column(
                role, f"Columns {listed([*map(letter, matches)])} are all {quoted(wanted)}", matches
            )
        if matches[0] in self.roles.values():
            raise self.which_column(role, f"The {role} cannot come from {table.label(matches[0])}, which is in use")
        return matches[0]
