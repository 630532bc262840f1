"""Options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer
from typer.core import TyperGroup

SUFFIXES = (".csv", ".xlsx", ".json", ".png")


def option(panel: str, help: str, metavar: str | None = None, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, rich_help_panel=panel, **more)


class Commands(TyperGroup):
    """The commands, whose help shows no type beside a flag that takes no value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pending: list[Any] = [self]
        for command in pending:
            pending += getattr(command, "commands", {}).values()
            for parameter in command.get_params(ctx):
                parameter.metavar = "" if getattr(parameter, "is_flag", False) else parameter.metavar
        return super().parse_args(ctx, args)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass of options as one parameter. Typer sees its fields."""
    parameters = inspect.signature(command).parameters
    groups = {name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}  # type: ignore[arg-type]
    flat = [
        member.replace(kind=member.KEYWORD_ONLY)
        for name, each in parameters.items()
        for member in (members[name].values() if name in groups else [each])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        for name in groups:
            given[name] = parameters[name].annotation(**{member: given.pop(member) for member in members[name]})
        command(**given)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run


ApiKey = Annotated[str | None, option("Service", "The service's API key.", "KEY", show_default="$TRANCHERY_API_KEY")]
Url = Annotated[
    str | None,
    option("Service", "The service.", "URL", "--url", show_default="$TRANCHERY_URL, or http://127.0.0.1:8000"),
]
RenamedPools = Annotated[
    list[str] | None,
    option("Request", "An earlier pool's later name, or OLD= if it was dropped. Repeat it.", "OLD=NEW"),
]
Json = Annotated[bool, option("Output", "Print JSON alone.", None, "--json")]


class SavedFile(NamedTuple):
    option: str
    path: Path
    suffix: str
    """That of its format."""
    table: str | None


@dataclass(frozen=True)
class Output:
    """How a result is to be printed and saved."""

    json: Json = False
    csv: Annotated[bool, option("Output", "Print one table as CSV, unrounded.", None, "--csv")] = False
    table: Annotated[
        str | None,
        option("Output", "The table for CSV, such as names or totals.", "NAME", show_default="tranches, or positions"),
    ] = None
    output: Annotated[
        list[Path] | None,
        option("Output", f"Also save the result, as {', '.join(SUFFIXES)}. May be repeated.", "FILE", "--output", "-o"),
    ] = None
    levels: Annotated[bool, option("Output", "Print the table of levels under prices.")] = True

    def __post_init__(self) -> None:
        suffixes = {path.suffix.lower() for path in self.output or ()}
        if self.json and self.csv:
            raise typer.BadParameter("Give --json or --csv, not both")
        if not suffixes <= set(SUFFIXES):
            raise typer.BadParameter(f"The name given to --output should end in one of {', '.join(SUFFIXES)}")
        if self.table and not self.csv and ".csv" not in suffixes:
            raise typer.BadParameter("--table goes with --csv, or with --output FILE.csv")

    @property
    def files(self) -> list[SavedFile]:
        return [SavedFile("--output", path, path.suffix.lower(), self.table) for path in self.output or ()]


@dataclass(frozen=True)
class MarkOutput(Output):
    crif: Annotated[
        Path | None, option("Output", "Also find the dealers' risks, and save them for ISDA SIMM, as CSV.", "FILE")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.crif and self.crif.suffix.lower() in set(SUFFIXES) - {".csv"}:
            raise typer.BadParameter(f"--crif writes CSV, so its name should not end in {self.crif.suffix}")

    @property
    def files(self) -> list[SavedFile]:
        return [*super().files, *([SavedFile("--crif", self.crif, ".csv", "crif")] if self.crif else [])]


@dataclass(frozen=True)
class Venue:
    """Where a job is computed."""

    threads: Annotated[int | None, option("Where", "Cores to use here.", "N", min=1, show_default="all")] = None
    url: Annotated[str | None, option("Where", "Compute on this service, not here.", "URL", "--url")] = None
    api_key: Annotated[str | None, option("Where", "Its API key.", "KEY", show_default="$TRANCHERY_API_KEY")] = None
    detach: Annotated[
        bool, option("Where", "Submit to --url or $TRANCHERY_URL, print the job's id, and go.", None, "--detach")
    ] = False


@dataclass(frozen=True)
class Day:
    """The day's market, in place of the request's."""

    date: Annotated[str | None, option("Request", "The valuation date.", "DATE", "--date")] = None
    portfolio: Annotated[Path | None, option("Request", "The names, as CSV or xlsx.", "FILE")] = None
    quotes: Annotated[Path | None, option("Request", "The tranches' and the index's quotes.", "FILE")] = None
    rate: Annotated[float | None, option("Request", "A flat rate, as a fraction: 0.026.", "R")] = None
    curve: Annotated[Path | None, option("Request", "A rate curve, in place of --rate.", "FILE")] = None
    rho: Annotated[float | None, option("Request", "The correlation; in a fit, its first guess.", "R")] = None
    label: Annotated[str | None, option("Request", "A name for the job.", "TEXT")] = None

    def __post_init__(self) -> None:
        if self.rate is not None and self.curve is not None:
            raise typer.BadParameter("Give --rate or --curve, not both")


CopulaRecovery = Annotated[
    Literal["fixed", "random"] | None, option("Request", "Recovery in the dealers' copula.", show_default="fixed")
]


@dataclass(frozen=True)
class Book:
    """The book, and what to work out for it."""

    book: Annotated[Path | None, option("Book", "A workbook or a folder with all the tables.", "PATH", "--book")] = None
    previous: Annotated[
        str | None, option("Book", "A saved mark or a job's id. What no file replaces is kept.", "FILE|ID", "--from")
    ] = None
    without: Annotated[
        list[str] | None, option("Book", "A pool of that mark whose positions are closed. May be repeated.", "POOL")
    ] = None
    layouts: Annotated[Path | None, option("Book", "Read the files by these layouts, and guess nothing.", "FILE")] = (
        None
    )
    save_layouts: Annotated[Path | None, option("Book", "Save how the files were read, as JSON.", "FILE")] = None
    positions: Annotated[Path | None, option("Book", "The positions, as CSV or xlsx.", "FILE")] = None
    pools: Annotated[Path | None, option("Book", "A table of the pools' Currency, FX and Like.", "FILE")] = None
    like: Annotated[
        list[str] | None,
        option("Book", "A bespoke pool, and the one whose fit it takes. May be repeated.", "POOL=POOL"),
    ] = None
    currency: Annotated[str | None, option("Book", "That of the totals.", "CODE")] = None
    fx: Annotated[
        list[str] | None,
        option("Book", "What one unit is worth in that: USD=0.95. May be repeated.", "CODE=RATE", "--fx"),
    ] = None
    fits: Annotated[
        Path | None, option("Book", "A saved mark, whose fits start the search, or stand in for quotes.", "FILE")
    ] = None
    scenarios: Annotated[Path | None, option("Results", "Scenarios, as CSV, xlsx, TOML or YAML.", "FILE")] = None
    stress: Annotated[bool, option("Results", "Add the standard set of scenarios.", None, "--stress")] = False
    measures: Annotated[
        list[str] | None,
        option(
            "Results",
            "Of correlation01, recovery01, rate01, jump01, base_correlation01, tenor_cs01 and tenor_rate01, or "
            "all; and model_range.",
            "NAME,…",
            "--measures",
            "--measure",
        ),
    ] = None
    hedge_maturities: Annotated[
        list[str] | None, option("Results", "The index maturities that you can trade, such as 3Y,5Y.", "TENOR|DATE,…")
    ] = None
    tie: Annotated[
        bool | None, option("Results", "Tie the values to the quotes, as by default.", None, "--tie/--no-tie")
    ] = None
    jump_elasticity: Annotated[
        float | None, option("Results", "How jumps follow a market move, from 0 to 2.", "POWER", show_default="1")
    ] = None


def _names(help: str, metavar: str | None = None) -> Any:
    return option("Reading the names", help, metavar)


@dataclass(frozen=True)
class Reading:
    """Answers to what the readers of files may ask. The commonest about the names have flags of their own."""

    read: Annotated[
        list[str] | None,
        option("Request", "How to read a file, as in positions.long=sell. May be repeated.", "FILE.OPTION=VALUE"),
    ] = None
    spread_column: Annotated[str | None, _names("By heading, letter or number.", "COLUMN")] = None
    name_column: Annotated[str | None, _names("Likewise, or 'none'.", "COLUMN")] = None
    recovery_column: Annotated[str | None, _names("Likewise, or 'none'.", "COLUMN")] = None
    weight_column: Annotated[str | None, _names("Likewise, or 'none'.", "COLUMN")] = None
    spread_unit: Annotated[Literal["bp", "percent", "decimal"] | None, _names("55, 0.55 or 0.0055.")] = None
    recovery_unit: Annotated[Literal["fraction", "percent"] | None, _names("0.4 or 40.")] = None
    decimal_mark: Annotated[Literal["point", "comma"] | None, _names("1.25 or 1,25.")] = None
    encoding: Annotated[str | None, _names("Such as cp1250.", "NAME")] = None
    sheet: Annotated[str | None, _names("By name or number.", "NAME")] = None
