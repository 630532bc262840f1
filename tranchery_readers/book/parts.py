"""The parts of a mark that can be files, and the tables that are read from them."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from solver.schema import Problem, RequestError
from solver.schema.sources import PartName
from tranchery_readers.indices import could_be_one_pool
from tranchery_readers.opening import Source
from tranchery_readers.results import Parsed
from tranchery_readers.table.cells import doubt, listed, quoted
from tranchery_readers.tables import OPTIONS as OPTIONS
from tranchery_readers.tables import parts_in as parts_in

Fields = dict[str, Any]
OnRead = Callable[[str, Parsed], None]

WORDS: dict[PartName, str] = {
    "pools": "table of pools",
    "portfolio": "names",
    "quotes": "quotes",
    "positions": "positions",
    "rate": "curve",
    "scenarios": "scenarios",
}
"""What messages call each part."""
PARTS = tuple(WORDS)
CREDIT_FIELDS = ("names", "x0", "spread_bp", "spreads_bp")
"""A portfolio states its names by one of these."""
INDEX_FIELDS = ("index", "index_spread_bp")


@dataclass(eq=False)
class BookFile:
    """One file of a book, and what came of reading it."""

    name: str | None
    content: bytes | Parsed
    """Its bytes, or what a reader has already made of them."""
    holds: Sequence[PartName] = ()
    """The parts that it is known to hold."""
    may_hold: Sequence[PartName] = PARTS
    """Further parts to look for."""
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The readers' options, by part."""
    rank: int = 0
    """Its tables replace those of a lower rank. Files of one rank must not overlap."""
    is_titled: bool = False
    """Whether its name counts as a sheet's name would, as in a folder that has `Main S38.csv`."""

    kinds: list[PartName] = field(default_factory=list, init=False)
    answers: list[Parsed] = field(default_factory=list, init=False)
    problems: list[Problem] = field(default_factory=list, init=False)

    @property
    def source(self) -> Source:
        assert isinstance(self.content, bytes)
        return {self.name: self.content} if self.is_titled and self.name and not self.is_document else self.content

    @property
    def is_document(self) -> bool:
        """Scenarios may be written in TOML, YAML or JSON."""
        return (self.name or "").casefold().endswith((".toml", ".yaml", ".yml", ".json", ".jsonc"))

    @property
    def title(self) -> str:
        return (self.name or "").rpartition(".")[0] or self.name or ""

    def __str__(self) -> str:
        return quoted(self.name) if self.name else "the file"


@dataclass(eq=False)
class Table:
    """One part of a book: from a file, or kept from the previous mark. Names and quotes have a table for each pool."""

    part: PartName
    pools: tuple[str, ...]
    """Those that it names, as it spells them."""
    content: Any
    """Names and quotes are fields of a pool, and a curve is a `rate`. Positions are a list, each with what its row
    states beside it. Pools and scenarios are lists too."""
    file: BookFile | None = None
    """None if it is kept."""
    date: datetime.date | None = None
    """The day that its file states."""
    currency: str | None = None
    layout: Mapping[str, Any] | None = None
    is_settled: bool = False
    """Whether a person chose how it is read."""
    defaulted: Sequence[str] = ()
    """The names that a table of names marks as defaulted."""
    is_told: bool = False
    """Whether a person gave a curve's currency. It may then discount any currency that has no other."""
    is_guessed: bool = False
    """Whether its kind is only the one that could be read."""

    @property
    def pool(self) -> str | None:
        return next(iter(self.pools), None)

    @property
    def rank(self) -> int:
        return self.file.rank if self.file else -1

    @property
    def is_index_only(self) -> bool:
        """Such a table leaves the tranches' quotes as they are."""
        return self.part == "quotes" and not self.content.get("quotes")

    def asks(self, option: str, cause: str, choices: Sequence[object] = ()) -> RequestError:
        """A refusal that an option of its file settles. What is kept has no options."""
        if self.file is None:
            return RequestError.at(f"/{self.part}", f"In the previous mark: {cause.partition('. ')[0]}. Give new ones")
        return FileFault(self.file, in_part(self.part, doubt(option, cause, choices)).problems)


class FileFault(RequestError):
    """A fault of one file that shows only when the files are joined."""

    def __init__(self, file: BookFile, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.file = file


def in_part(part: str, error: RequestError) -> RequestError:
    return RequestError(each.model_copy(update={"pointer": f"/{part}{each.pointer}"}) for each in error.problems)


def newest_first(tables: Sequence[Table], part: PartName) -> list[Table]:
    return sorted((x for x in tables if x.part == part), key=lambda x: (-x.rank, x.is_guessed, not x.is_index_only))


def not_replaced(tables: Sequence[Table], part: PartName, is_one_pool: bool) -> list[Table]:
    """Those of a part that have a pool which no later table names, the newest first."""
    standing: list[Table] = []
    for table in newest_first(tables, part):
        others = [x for x in standing if x.file is not table.file and (table.is_index_only or not x.is_index_only)]
        rivals = [x for x in others if x.rank == table.rank and _overlap(x, table)]
        if rivals and not table.is_guessed:
            raise which_file([*rivals, table])
        later = [x for x in others if x.rank > table.rank]
        is_replaced = all(any(_names(x, pool, is_one_pool) for x in later) for pool in table.pools)
        standing += [] if rivals or (later and is_replaced) else [table]
    return standing


def which_file(tables: Sequence[Table]) -> RequestError:
    files = list(dict.fromkeys(table.file for table in tables if table.file))
    cause = f"Several files hold the same {WORDS[tables[0].part]}: {listed(files)}. Take one out, or set `sheet`"
    return tables[-1].asks("sheet", cause, [file.title for file in files])


def _names(table: Table, pool: str, is_one_pool: bool) -> bool:
    return any(could_be_one_pool(pool, own) for own in table.pools) if table.pools else is_one_pool


def _overlap(one: Table, other: Table) -> bool:
    if one.is_index_only != other.is_index_only:
        return False
    return not other.pools or any(_names(one, pool, is_one_pool=True) for pool in other.pools)
