"""An index and its series, however they are written: `CDX.NA.HY.39`, `ITRAXX XOVER S38`, `Main 38`."""

import re
from dataclasses import astuple, dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

from solver.tenor import last_quarter, twentieth


class _Family(NamedTuple):
    brand: str | None
    """None where both brands have such a family."""
    spelling: str
    currency: str | None
    series_of_september_2022: int
    coupon_bp: float = 100


# Of two in one text the earlier wins, as in iTraxx Europe Crossover. Each has had a new series every six months.
_FAMILIES = {
    "Crossover": _Family("iTraxx", "xover|x over|cross ?over|xo", "EUR", 38, 500),
    "Senior Financials": _Family("iTraxx", r"(?:senior|snr|sen|sr) ?fin\w*|fin\w* (?:senior|snr|sen)", "EUR", 38),
    "Sub Financials": _Family("iTraxx", r"sub\w* ?fin\w*|fin\w* sub\w*", "EUR", 38),
    "Asia": _Family("iTraxx", "asia(?: ex japan)?(?: ig)?|axj", "USD", 38),
    "Japan": _Family("iTraxx", "japan", "JPY", 38),
    "Australia": _Family("iTraxx", "australia|aus", "USD", 38),
    "HY": _Family("CDX", "hy|high yield", "USD", 39, 500),
    "EM": _Family("CDX", "em|emerging markets?", "USD", 38),
    "IG": _Family("CDX", "ig|investment grade", "USD", 39),
    "Main": _Family("iTraxx", "main|europe|eur|eu", "EUR", 38),
}
_BRANDS = {"iTraxx": re.compile(r"\bitra?xx?\b"), "CDX": re.compile(r"\bcdx\b")}
_SERIES_WORD = "series|serie|ser|s"
_NUMBERED = {
    name: re.compile(
        rf"\b(?:{family.spelling})\b(?: (?:index|cdsi))?(?: (?P<word>{_SERIES_WORD}))?(?: (?P<n>\d\d?)\b)?"
    )
    for name, family in _FAMILIES.items()
}
_SERIES = re.compile(rf"\b(?:{_SERIES_WORD}|itra?xx?|cdx) (\d\d?)\b")
_FIRST_WORDS = "|".join(family.spelling.replace(" ", ".") for family in _FAMILIES.values()).replace(".?", ".{0,3}")
_ANY_INDEX = re.compile(rf"cdx|itra?x|(?<![a-z])(?:na)?(?:{_FIRST_WORDS}|(?:{_SERIES_WORD})\W*\d)|^\W*\d\d?\W*$", re.I)
"""A quick look, which spares most texts the slow one."""
_OTHER_NUMBERS = re.compile(
    r"(?<![\w/-])(?<!\d\.)\d+(?:\.\d+)?%? ?(?:[-–/]|to) ?\d+(?:\.\d+)?(?:[-/]\d+)?%?(?![\w.])"  # 3-7%, or a date
    r"|(?<!\d)\d\d?[ -]?(?:y|yrs?|years?)\b|(?<![\d.])[\d,]+(?:\.\d+)? ?(?:%|(?:bps?|k|mm?|mn)\b)"
    r"|(?<![a-z])(?:v|version)[ .]?\d\d?\b|\b(?:mar|jun|sep|dec)[a-z]*[ -]?\d\d(?:\d\d)?\b"
)
_JOINED = re.compile(r"(cdx|itraxx|itrx)(?=[a-wyz])|\b(na)(?=ig|hy)|(ig|hy|europe|xover|main)(?=s\d)")
_TICKERS = {"itxeb": "main", "itxex": "xover", "itxes": "senior fin", "itxeu": "sub fin", "cdxig": "ig", "cxphy": "hy"}
_TICKER = re.compile(rf"\b({'|'.join(_TICKERS)})([0-9])([0-9]{{2}})\b", re.I)
"""A terminal's, with the tenor in years before the series, and 0 for ten: ITXEB538."""
_PADDING = re.compile(r"\b(markit|ihs|index|indices|tranches?|cdsi|cds|corp|curncy|gen|na|north american?|n a)\b")
_ABOUT_INDEX = re.compile(r"runs?|quotes?|spreads?|names|constituents|equity|mezz\w*|senior|super|junior|book|trades")
_LATEST_SERIES = 70  # in a title, a larger bare number beside an index is its level
_FIRST_FIXED_COUPONS = date(2009, 9, 20)


@dataclass(frozen=True)
class IndexName:
    """What is not stated is None."""

    brand: str | None = None
    family: str | None = None
    series: int | None = None

    def __str__(self) -> str:
        series = f"{'' if self.brand == 'CDX' else 'S'}{self.series}" if self.series else None
        return " ".join(filter(None, (self.brand, self.family, series)))

    def agrees_with(self, other: Self) -> bool:
        return all(None in pair or pair[0] == pair[1] for pair in zip(astuple(self), astuple(other), strict=True))

    def completed_by(self, other: "IndexName | None") -> "IndexName":
        if other is None or not other.agrees_with(self):
            return self
        return IndexName(self.brand or other.brand, self.family or other.family, self.series or other.series)

    @property
    def currency(self) -> str | None:
        family = _FAMILIES.get(self.family or "")
        return family.currency if family else {"CDX": "USD"}.get(self.brand or "")

    @property
    def coupon_bp(self) -> float | None:
        """The index's fixed coupon. Until 2009, each series had its own."""
        family = _FAMILIES.get(self.family or "")
        return family.coupon_bp if family and all(day >= _FIRST_FIXED_COUPONS for day in self.launches()) else None

    def recent(self, today: date) -> list["IndexName"]:
        """The series that tranches which state none could be on.

        Tranches roll in September only, and those of CDX HY a week after the other indices. So for half of the year,
        the latest tranches are not on the latest index.
        """
        family = _FAMILIES.get(self.family or "") or _FAMILIES["IG" if self.brand == "CDX" else "Main"]
        rolls = (last_quarter(today) - last_quarter(date(2022, 9, 20))) // 2
        has_rolled = rolls % 2 == 0 and not (self.family == "HY" and today.month == 9 and today.day < 27)
        latest = family.series_of_september_2022 + rolls
        oldest = latest if has_rolled else latest - 2 + rolls % 2
        return [IndexName(self.brand, self.family, series) for series in range(oldest, latest + 1)]

    def launches(self) -> set[date]:
        """The day that its series began, from which its tenors run. With no brand, there are two that it could be."""
        if self.series is None or self.family not in (None, *_FAMILIES):
            return set()
        usual = {"iTraxx": ["Main"], "CDX": ["IG"]}.get(self.brand or "", ["Main", "IG"])
        since = (self.series - _FAMILIES[x].series_of_september_2022 for x in ([self.family] if self.family else usual))
        return {twentieth(last_quarter(date(2022, 9, 20)) + 2 * rolls) for rolls in since}


def with_tickers_spelt_out(text: str) -> str:
    return _TICKER.sub(lambda match: f"{_TICKERS[match[1].lower()]} s{match[3]} {int(match[2]) or 10}y", text)


@lru_cache(maxsize=2**14)
def _parsed(text: str, is_label: bool) -> tuple[IndexName | None, bool, bool]:
    """The index; whether the text leaves no doubt that it names one; and whether it says nothing else."""
    if not _ANY_INDEX.search(text := with_tickers_spelt_out(text)):
        return None, False, False
    lower = _JOINED.sub(r"\g<0> ", _OTHER_NUMBERS.sub(" ", text[:200].casefold().replace("_", " ")))
    words = " ".join(re.findall(r"[^\W\d]+|\d+", lower))
    brands = [brand for brand, pattern in _BRANDS.items() if pattern.search(words)]
    found = {name: match for name, pattern in _NUMBERED.items() if (match := pattern.search(words))}
    found = {name: match for name, match in found.items() if not brands or _FAMILIES[name].brand in brands}
    if len(brands) > 1:
        return None, False, False
    family = next(iter(found), None)
    # Main 2 is as likely the second trade, and EUR 10 an amount.
    beside = [x["n"] for x in found.values() if x["n"] and (brands or x["word"] or _is_series_beside(x, lower))]
    numbers = [*beside, *_SERIES.findall(words), *([words] if re.fullmatch(r"\d\d?", words) else [])]
    series = next((int(number) for number in numbers if _is_series(number, lower, is_label)), None)
    if not (brands or family or series):
        return None, False, False
    is_sure = bool(brands or (family and (beside or "over" in found[family][0])) or (series and "serie" in words))
    is_sure = is_sure or bool(family and re.match(r"s\d\d\b", lower) and not found[family][0].startswith("eu"))
    marked = series or next((int(x) for x in re.findall(r"\b\d\d?\b", words) if is_label and int(x)), None)
    if brands and marked and (other := _other_family(words, found, marked)):
        return IndexName(brands[0], other, marked), True, words.endswith(str(marked))
    for pattern in (*_NUMBERED.values(), _SERIES, *_BRANDS.values(), _PADDING):
        words = pattern.sub("", words)
    brand = next(iter(brands), _FAMILIES[family].brand if family else None)
    return IndexName(brand, family, series), is_sure, not words.strip(" 0123456789")


def _is_series(number: str, text: str, is_label: bool) -> bool:
    is_marked = is_label or re.search(rf"(?:[a-z]|\b(?:{_SERIES_WORD})\W+){number}(?![.,]?\d)", text)
    return 0 < int(number) <= _LATEST_SERIES or bool(int(number) and is_marked)


def _other_family(words: str, found: dict[str, re.Match[str]], series: int) -> str | None:
    """Unknown words between the brand and the series name another index, as in iTraxx SovX Western Europe S8."""
    between = re.search(rf"\b(?:itra?xx?|cdx) (.+?)(?: (?:{_SERIES_WORD}))? 0?{series}\b", words)
    name = [x for x in _PADDING.sub("", between[1]).split() if not _ABOUT_INDEX.fullmatch(x)] if between else []
    rest = _PADDING.sub("", between[1]) if between else ""
    families = []
    for family in found:
        rest, count = _NUMBERED[family].subn("", rest)
        families += [family] if count and family != "Main" else []
    if families[1:] or any(not re.fullmatch(f"{_SERIES_WORD}|{_ABOUT_INDEX.pattern}", word) for word in rest.split()):
        return " ".join(word.upper() if len(word) < 3 else word.title() for word in name)
    return None


def _is_series_beside(match: re.Match[str], text: str) -> bool:
    return not match[0].startswith("eu") and (len(match["n"]) == 2 or match[0].replace(" ", "") in text)


def index_within(text: str) -> IndexName | None:
    """The one that a description or a title names. There, a bare `Main` or `HY` could mean anything."""
    index, is_sure, _ = _parsed(text, False)
    return index if is_sure else None


def index_named(label: str) -> IndexName | None:
    """The one that a pool's label is, and no more: `Main S38 ex banks` is another pool."""
    index, _, is_all = _parsed(label, True)
    return index if is_all else None


def could_be_one_pool(one: str, other: str) -> bool:
    mine, theirs = index_named(one), index_named(other)
    return one.casefold() == other.casefold() or bool(mine and theirs and mine.agrees_with(theirs))


def pools_matching(label: str, known: list[str]) -> list[str]:
    """The known labels that it could stand for: its own spelling if that is there, or else the same index's."""
    index = index_named(label)
    same = [each for each in known if each.casefold() == label.casefold()]
    same = same or [each for each in known if index and index_named(each) == index]
    return same or [each for each in known if could_be_one_pool(label, each)]
