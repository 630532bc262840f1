"""The import paths of earlier releases, for modules that have moved since."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_FOLDERS = {
    ("", "numerics."): "arrays caching kernel_cache lanes",
    ("", "execution."): "cores journal seam threads",
    ("engine.", "execution."): "batches rounds",
    ("credit.", "numerics."): "interpolation roots",
    ("credit.", "credit.conventions."): "dates legs periods pillars",
    ("credit.", "credit.market."): "contracts hazards isda leg_table market_data quotes reading",
    ("credit.", "credit.one_name."): "dated_law jump_law jump_sizes process",
    ("credit.", "credit.matching."): "cds clock reach solution",
    ("credit.", "credit.loss."): "lattice pool recursion slices",
    ("jobs.risk.", "measures."): "cs01 cs01_figures exposure name_effects spreads tolerance",
}
HOMES = {old + name: new + name for (old, new), names in _FOLDERS.items() for name in names.split()} | {
    "credit.curve": "credit.conventions.rate_curve",
    "credit.defaults": "credit.one_name.law",
    "engine.book": "measures.book",
    "engine.team": "execution.summands",
    "jobs.pricing.figures": "measures.price_figures",
    "jobs.pricing.prices": "measures.prices",
    "jobs.risk.defaults": "measures.jump_to_default",
    "pairing": "comparison.pairing",
    "spde.plain": "spde.numpy_scheme",
    "views.figures": "schema.printing",
}
_READERS = {
    "tables": "constituents.reader curves fixed_tables positions quotes",
    "apply": "constituents trades",
    "apply.choosing": "facets pools",
    "apply.defaults": "constituents.defaults constituents.credit_events constituents.prior_weights constituents.terms",
    "apply.names": "constituents.listings constituents.quoting",
    "apply.records": "table.records table.values",
    "infer.coded_tenors": "curve_layouts",
    "infer.draft": "table.reading",
    "infer.holdings": "trades.notionals trades.sides",
    "infer.names": "constituents.columns constituents.footers",
    "infer.positions": "trades.standing",
    "infer.quotes": "dealers_run",
}
READERS = {old: new for new, names in _READERS.items() for old in names.split()}
"""The modules of `solver.files` that have another name in `tranchery_readers`."""
READERS |= {name: f"infer.{name}" for name in ("kinds", "levels", "tranches", "units")}
READERS |= {f"table.{name}": f"infer.{name}" for name in ("finding", "headings", "remarks", "reshaping", "statements")}
_RENAMED = {"Curve": "RateCurve", "Quotes": "CdsQuotes", "Team": "Summands"}


def _home_of(name: str) -> str | None:
    package, _, path = name.partition(".")
    if package != "solver":
        return None
    if path.partition(".")[0] == "files":
        module = path.removeprefix("files").removeprefix(".")
        return f"tranchery_readers.{READERS.get(module, module)}".removesuffix(".")
    return f"solver.{HOMES[path]}" if path in HOMES else None


class Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        home = _home_of(name)
        found = find_spec(home) if home else None
        return found and ModuleSpec(name, self, is_package=found.submodule_search_locations is not None)

    def exec_module(self, module: ModuleType) -> None:
        home = vars(import_module(_home_of(module.__name__) or ""))
        vars(module).update({name: x for name, x in home.items() if name == "__all__" or not name.startswith("__")})
        vars(module).update({old: home[new] for old, new in _RENAMED.items() if new in home and old not in home})


def install() -> None:
    sys.meta_path.append(Finder())
