"""The one vocabulary of what a title, a section's heading, a footnote or a comment can say about a table's numbers.

`statements_in` gives a value for each topic that a text speaks of, or UNCLEAR where it speaks of one in a way that
we cannot follow. Each kind of file then uses the topics that bear on it, and asks about those that are unclear.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from tranchery_readers.indices import IndexName, index_named, index_within
from tranchery_readers.infer.headings import word_set
from tranchery_readers.maturities import maturity_within
from tranchery_readers.table.dates import DATE_WITHIN, date_readings
from tranchery_readers.table.numbers import CURRENCY_CODES, CURRENCY_SIGNS, size_of

Statements = Iterator[tuple[str, Any]]
UNCLEAR = "unclear"
PERHAPS = "perhaps"
"""Of a default: the words may as well be those of a contract's terms, so they count only beside a name."""

MARKER = re.compile(r"[*†‡¹²³]+|\((?:[0-9]{1,2}|[a-z])\)|\[[0-9]{1,2}\]")
"""What ties a footnote to the cells that it is about."""
OPPOSITE = {"buy": "sell", "sell": "buy"}
BENCHMARKS = {
    **dict.fromkeys(("estr", "€str", "ester", "eonia", "euribor"), "EUR"),
    **dict.fromkeys(("tona", "tonar", "jyso"), "JPY"),
    **dict.fromkeys(("sonia", "bpsws"), "GBP"),
    "sofr": "USD",
    "saron": "CHF",
    "corra": "CAD",
    "aonia": "AUD",
}
_CURRENCY_NAMES = {"euros?": "eur", r"u\.?s\.? dollars?": "usd", "sterling|uk(?= ois| spot)": "gbp", "yen": "jpy"}
_ABOUT_MONEY = re.compile(
    r"^\W*\w+\W*($|[0-9])|000|\b(in|ois|par|k|mm?|mn)\b|swap|curve|rate|yield|zero|spot|discount|overnight|currenc"
    r"|ccy|pound|japan|dollar|amount|notional|thousand|million|book|trade|position|denominated|clos|eod|mid|market"
)
"""In any other text, or before a word for a firm, Sterling or Yen is somebody's name."""
_FIRM = r"(?! (?:capital|bank|asset|fund|partners|securities|invest))"
ENDED = re.compile(
    r"\b(terminated|cancell?ed|closed(?!-end)|unwound|novated|matured|expired|dead|void|deleted|removed|inactive"
    r"|torn.up|tear.?ups?|exited|compressed|storniert|beendet)\b"
)
_BESIDE_ENDED = word_set(
    "trade trades position positions deal deals contracts swaps tranches names status fully out early already now"
    " has been was is and or"
)
"""With any other word, it may be another trade that has ended, as in: replaces matured hedge."""
_NO_END = re.compile(
    r"novated (in )?from(?!.* to )|compressed from|closed.form|books closed at|partial(ly)? hedg"
    r"|unwind if|duplicates removed|.*\b(if you|if received|prohibited)\b.*"
    r"|.*ed (trades|positions) (are|were|have been) (removed|dropped|\w+ (separately\W*$|on \w+ \w* ?(tab|sheet)))"
)
"""How a trade began, a plan, a disclaimer, or what the file leaves out."""
_NOT_HELD = re.compile(
    r"\b(proposed|hypothetical|what.?if|(pending|open|working) orders|not (yet )?(executed|traded)"
    r"|(do not|don't) (value|include|mark)|(historic(al)?|past|former) (trades|positions))\b"
    r"|^(terminations|novations|cancellations)\W*$"
)
OTHER_PRODUCT = re.compile(
    r"\b(options?|swaptions?|(first|[1-9n](st|nd|rd|th)).to.default|ftd|(zero|fixed).recovery|recovery (lock|swap)s?"
    r"|clns?|credit.linked|(principal|interest).only|[ip]o|quanto|cmbx|abx|[lm]cdx)\b",
    re.I,
)
"""Contracts that have a tranche's or an index's terms, and another value."""
YES = re.compile(r"y|yes|true|x|1(\.0)?|ja|oui|wahr|vrai", re.I)
NO = re.compile(r"n|no|false|0(\.0)?|nein|non|falsch|faux", re.I)
LIVE = re.compile(
    r"live|alive|open|active|aktiv|outstanding|current|ok|performing|normal|newt?|trade|confirmed|affirmed|matched"
    r"|verified|validated|valid|booked|cleared|settled|done|executed|amended|amendment|approved"
)

_LONGEST = 600
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_MONEY = rf"(?:\b(?:{CURRENCY_CODES})|[$€£¥])"
_HOLDINGS = "(?: ?(?:book|trades|positions|denominated))"
_SHORT_SCALE = (
    rf"(?:(?<=\bin )|(?<=[(\[$€£¥])|(?<=[$€£¥] )|^|\b(?:{CURRENCY_CODES}) ?)(?:{{}})(?:{CURRENCY_CODES})?\b(?!/)"
)
_MEASURES: dict[int | str, str] = {
    10**9: r"\b(?:billions?|milliarden|mrd)\b|" + _SHORT_SCALE.format("bn"),
    10**6: r"\b(?:millions?|millionen|milioni|millones|mio|mln|mm|mn|m(?:eur|usd))\b|(?:1e|10\^)6\b|"
    r"(?:(?<![\d,.])|\b1[,.']?)000[,.']?000s?\b|" + _SHORT_SCALE.format("mm?|mn"),
    10**3: r"\b(?:thous\w*|ths?ds?|ths|tausend|tsd|milliers|migliaia|[kt](?:eur|usd|chf|gbp))\b|\b[kt][€$]"
    r"|(?:1e|10\^)3\b|(?<![\d,.])000'?s?\b"
    r"|(?:(?<=\bin )|(?<=\bof )|(?<=divided by )|(?<=[a-z]/)|(?<=[x×*(])|(?<=[x×*:=] )|^)1[,.' ]?000'?s?\b|\b1,?000s\b|"
    + _SHORT_SCALE.format("k"),
    UNCLEAR: r"\b(?:hundreds|100s|lakhs?|crores?|trillions|lots of|multiples of|units of(?! 1[,.']?000\b))\b",
    "bp": r"\b(?:bps?|basis ?(?:points?|punkten?))\b",
    "percent": r"(?:%|\b(?:per ?cent(?:ages?)?|pct|prozent)\b)(?! (?:of|are|shown)\b)",
    "decimal": r"\b(?:decimals?|fractions?)\b(?! (?:place|comma|point|mark|sep))",
}
_MEASURE = re.compile("|".join(f"({pattern})" for pattern in _MEASURES.values()))
_SUBJECTS = {
    "spread": "spreads?|cds",
    "upfront": "up-?fronts?",
    "coupon": "coupons?|fixed rates?",
    "rate": "rates?|yields?|zinsen",
    "recovery": "recover(?:y|ies)",
    "attach": "(?:at|de)tach(?:ment)?s?|strikes",
    "notional": "notionals?|nominals?|sizes?",
    "other": "weights?|changes?|correlations?|deltas?|mtm|pv|npv|p&l|pnl|[a-z]{2}01|(?:market|fair) values?|premiums?"
    "|(?:^risk|valuations|nav|fees|margin) (?:is |are )?in",
}
_SIDES = {
    "buy": word_set("buy buyer buys buying bought purchase purchased byer kauf gekauft achat acheteur compra"),
    "sell": word_set("sell seller sells selling sold sale written sllr verkauf verkauft vente vendeur venta"),
    "long": word_set("long"),
    "short": word_set("short"),
}
_SIDE_CODES = {
    "buy": word_set("b bp pay pays payer kaufer käufer"),
    "sell": word_set("s sp receive receives receiver rec rcv verkaufer verkäufer"),
    "long": word_set("l"),
}
PROTECTION = word_set("protection prot schutz")
RISK = word_set("risk credit risiko")
_OTHER_LEVEL = re.compile(r"\b(changes?|chg|moves?|traded|last|bought|sold|bid|offer(ed)?|y?our|trade|doc\w*) $")
_OF_TIME = re.compile(
    r" ((hour|day|week|month)s?|yesterday|prev\w*|prior|last|[ap]m|noon"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(ch|il|e|y|ust|[a-z]*(ary|ber))?(?![ -]?[0-9]{2}\b))\b"
)
"""Before and after a number that is not the index's level, as in: traded @ 9.5, our ref 123, vs 2 Dec."""
_AS_OF = re.compile(r"\b(as ?(of|at)|cob|close( of business)?|valuation date|stichtag|per)\W*$|^date\W*$")
_MEANS = re.compile(r"=|:|\b(?:means?|denotes?|indicates?|represents?|refers? to|stands? for|is|are)\b")
_COMPOUNDINGS = {
    "semi": r"^6m$|semi|half.?year|s/a\b|[)%] s\.a\b|bond.equivalent",
    "continuous": r"continuous|stetig|\bcc\b|\bcont\b",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "simple": r"\bsimple\b(?! curve)",
    "annual": r"annual(?:ly)?\b|yearly|\bann\.? comp",
}


@lru_cache(maxsize=2**12)
def statements_in(text: str) -> Mapping[str, Any]:
    lower = text[:_LONGEST].casefold().replace("’", "'").replace("_", " ")
    for name, code in _CURRENCY_NAMES.items() if _ABOUT_MONEY.search(lower) else ():
        lower = re.sub(rf"(?<!(?<![\w.])[a-z]\. )\b(?:{name})\b{_FIRM}", code, lower)
    lower = lower[marker.end() :].strip() if (marker := MARKER.match(lower)) and marker[0] != lower else lower
    found: dict[str, Any] = {}
    for read in (_measures, _sides, _states, _dates, _references, _market, _rates):
        for topic, value in read(lower):
            found[topic] = value if found.get(topic, value) == value else UNCLEAR
    if named := re.fullmatch(r"(?:pool|basket) ?: ?(.+)", text, re.I):
        found["pool"] = named[1]
    elif index := index_within(text) or _alone(text):
        found["pool"] = str(index)
    return found


def states_in(text: str) -> Mapping[str, Any]:
    """Only whether something has ended or defaulted, which is quick enough to ask of every name."""
    return {topic: value for topic, value in _states(text.casefold()) if topic in ("ended", "default")}


def _alone(text: str) -> IndexName | None:
    """A section may be headed just HY, Xover or S38, but any sheet may be called Main."""
    is_series = re.fullmatch("S[0-9]{2}", text)
    return index if (index := index_named(text)) and (is_series or index.family not in (None, "Main")) else None


def _measures(text: str) -> Statements:
    """Scales and units. Each is about the subjects that stand before it, back to the one before."""
    start, subjects = 0, list[str]()
    for match in _MEASURE.finditer(text):
        if re.search(r"[0-9] ?$", text[max(match.start() - 2, 0) : match.start()]) or _are_initials(match):
            continue  # an amount, such as 5 million, or a name
        before, start = re.split(r"[;.] ", text[start : match.start()])[-1], match.end()
        measure = list(_MEASURES)[(match.lastindex or 1) - 1]
        if after := re.match(r" ?(?::|for )[^;.]*", text[start:]):  # as in "In thousands: market value"
            before += after[0]
        if before.strip() not in ("/", "or", "and"):  # in "% / bp", both are about the same subjects
            subjects = [subject for subject, words in _SUBJECTS.items() if re.search(rf"\b(?:{words})\b", before)]
        if measure in ("bp", "percent", "decimal"):
            yield from ((f"{subject} unit", measure) for subject in subjects)
            yield from [] if subjects else [("unit", measure)]
        elif "notional" in subjects or not subjects or re.search(r"\b(all|amounts?)\b", before):
            is_excepted = re.search(rf"\b(except|other than|but)\b.*\b({_SUBJECTS['notional']})", text[start:])
            yield "scale", UNCLEAR if is_excepted or "nearest" in before else measure
    if re.search(
        r"\b(notionals?|amounts?)\b[^.;]*\b(current|remaining|factored|(net of|after|for) (default|loss|write))", text
    ):
        yield "current", True
    if re.search(r"\b(current|remaining|factored|factor.adjusted) notionals?\b(?! (equals?|=) orig)", text):
        yield "current", True
    text = re.sub(rf"^(?:{_SUBJECTS['other']})(?: are| is)?(?: in| \()? ?{_MONEY}", "", text)  # as in: MtM in USD
    if stated := re.search(
        rf"(?:\bin (?:\w+ of )?|\(|^(?={_MONEY} ?(?:[km']|000|th|$)))({_MONEY})(?![a-jln-z/]| ?[1-9])", text
    ):
        yield "amounts in", CURRENCY_SIGNS.get(stated[1], stated[1]).upper()
    elif stated := re.fullmatch(rf"(?:(?:currency|ccy):? ?)?({CURRENCY_CODES})[ -]?{_HOLDINGS}*:?", text):
        yield "amounts in", stated[1].upper()


def _are_initials(match: re.Match[str]) -> bool:
    """Whether a K or an MM is a name's, as in K. Long, MM Fund or Prepared by MM."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    amounts = rf"{_MONEY}|{_SUBJECTS['notional']}|amounts?"
    if match[0] not in ("k", "m", "mm") or re.search(rf"(\bin|{amounts}|[(\[])[: ]*$", before):
        return False
    return bool(re.match(rf"\W+(?!(of )?({amounts}))[a-z]", after) or re.search(r"\b(by|from|trader):? $", before))


@lru_cache(maxsize=2**12)
def side_in(text: str, heading: str = "", codes: bool = True) -> str | None:
    """`buy` or `sell`, of protection; or `long` or `short`, where neither text nor heading says of what."""
    words, headed = (set(re.findall(r"[^\W\d_]+", each.casefold())) for each in (text, heading))
    found = [side for side, said in _SIDES.items() if words & said or (codes and words & _SIDE_CODES.get(side, set()))]
    if len(found) != 1:
        return None
    if words & {"swap", "swaps", "default", "derivatives", "fund", "index", "indices"}:
        words -= {"credit"}  # a credit default swap that is bought is protection
    about = words & (PROTECTION | RISK) or headed & (PROTECTION | RISK)
    if not about:
        return found[0]
    side = {"long": "buy", "short": "sell"}.get(found[0], found[0])
    return side if about & PROTECTION else OPPOSITE[side]


def _sides(text: str) -> Statements:
    """`side` is that of the rows; `long`, what a long or positive one does; `reversed`, that Buy sells protection."""
    sides = r"(?<!either )(?<!both )(?<!and )(?<!buy-)(?<!sell-)sides?"
    is_about_sides = re.search(rf"\b({sides}|directions?|signs?|buy ?/ ?sell|perspective|point of view)\b", text)
    if is_about_sides and re.search(r"counterpart|dealer|broker|reversed|opposite|inverted", text):
        yield "reversed", UNCLEAR
    explained = False
    for clause in re.split(r"[;,.] | and ", text):
        left, _, right = _MEANS.sub("=", clause, count=1).partition("=")
        sign = re.search(r"\b(?:(positive|plus)|negative|minus|parenthes|bracket)", clause)
        term, meaning = side_in(left, codes=False), side_in(right.partition("(")[0], codes=False)
        if sign and re.search(r"up-?front|premium|\b(mtm|pv|values?)\b", clause) and "notional" not in clause:
            # This sign is not the notional's. An upfront's is as ours if the buyer pays a positive one.
            is_payee = bool(re.search(r"receiv|\bto\b", clause))
            is_as_ours = side_in(clause, codes=False) == ("buy" if bool(sign[1]) != is_payee else "sell")
            yield from [("cash", UNCLEAR)] if "front" in clause and not is_as_ours else []
        elif sign and (side := side_in(clause, codes=False)):
            yield from [("long", side if sign[1] else OPPOSITE[side])] if side in OPPOSITE else []
        elif term in ("long", "short") and meaning in OPPOSITE:
            yield "long", meaning if term == "long" else OPPOSITE[meaning]
        elif term in OPPOSITE and meaning in OPPOSITE and not re.search("prot|risk", left):
            yield "reversed", term != meaning
        elif re.search(r"buy ?/ ?sell|\bsides?\b|direction", clause) and re.search(r"\brisk\b", clause):
            yield "reversed", UNCLEAR
        else:
            continue
        explained = True
    is_heading = len(text.split()) <= 14 and not re.search(r"\b(if|when|term|dated)\b", text)
    if is_heading and not explained and (side := side_in(text, codes=False)):
        yield "side", side
    elif is_heading and (paying := re.fullmatch(r"(?:fund |we )?(pay|receiv)\w* (?:fixed|premium)(?: rate)?:?", text)):
        yield "side", "buy" if paying[1] == "pay" else "sell"


def _states(text: str) -> Statements:
    words = len(text.split())
    if words <= 8 and _NOT_HELD.search(text):
        yield "ended", UNCLEAR
    elif words <= 20 and re.search(ends := rf"{ENDED.pattern}|\b(unwind|partial)", text):
        is_denied = re.search(r"\b(exclud\w+|without|no|not|omitted|markets?)\b", text)
        stands = re.match(rf"{ENDED.pattern}( ?[,;(-]| (at|on|but|without)\b)", text)  # as in: unwound, not settled
        if re.search(ends, _NO_END.sub("", text[:_LONGEST])) and (stands or not is_denied):
            is_all_it_says = words <= 4 and set(re.findall(r"\w+", ENDED.sub("", text))) <= _BESIDE_ENDED
            yield "ended", is_all_it_says or UNCLEAR
    elif words <= 4 and re.match(r"(live|open|active|outstanding|current)\b", text):
        yield "ended", False
    if re.fullmatch(r"(live|alive|active|performing|surviving|no[nt][ -]?defaulted)( names| constituents)?:?", text):
        yield "default", False
    elif not re.search(r"\b(no|none|not|if)\b", text):
        if re.search(
            r"defaulted|in default|ausgef|([0-9]|one|two|three|after|past|the) (defaults?\b(?! [prs])|credit event)"
            r"|\b(reali[sz]ed|cumulative|accumulated) loss\D*[0-9.,]*[1-9]",
            text,
        ):
            yield "default", True
        elif re.search(
            r"\bdefault\b(?! [prs])|\bdefaults\b|credit event|bankrupt(?!cy.remote)|insolven|\bch(apter|\.)? ?11"
            r"|(?<!bond )auction",
            text,
        ):
            yield "default", PERHAPS
    if re.search(r"(?<![a-z])(?:v|version)[ .]?(?:[2-9]|1[0-9])\b", text) and index_within(text):
        yield "default", True  # an index gets a new version with each default
    if (factor := re.search(rf"\bfactor\b(?: is| of)?[ :=]*({_NUMBER}) ?(%?)", text)) and size_of(factor[1]):
        yield "factor", Decimal(factor[1].replace(",", ".")) / (100 if factor[2] else 1)
    if words <= 6 and (
        OTHER_PRODUCT.search(text) or re.search(r"\b(irs|trs|total return|interest rate swaps?|bonds?)\b", text)
    ):
        yield "product", UNCLEAR
    elif words <= 8 and re.search(r"\b(credit default|cds|tranches?)\b", text):
        yield "product", "credit"


def _dates(text: str) -> Statements:
    """`day` is the one that the rows are of, as written; `end` and `tenor` are their maturity."""
    rest = text
    for match in DATE_WITHIN.finditer(text):
        before, is_day = text[: match.start()], match[0] == text and not maturity_within(text)[1]
        is_day = is_day or bool(_AS_OF.search(before))
        if date_readings(match[0]) and (
            is_day or re.search(r"\b(trade[ds]?|dealt|executed|done)( on| of| date)?\W*$", before)
        ):
            rest = rest.replace(match[0], " ")
            yield "day" if is_day else "traded", match[0]
    if re.search(r"\b(traded|dealt|executed|done) in (\w+ )?20[0-9]{2}\b", text):
        yield "traded", UNCLEAR
    found = zip(("tenor", "end"), maturity_within(rest, any(_references(text))), strict=True)
    yield from ((topic, value) for topic, value in found if value)


def _references(text: str) -> Statements:
    """`reference` is the index's level, with the words around it that may say whether it is a price."""
    # Right after the word index, a small whole number is more likely its series.
    index = r"\bindex\b(?= (?:at|level|spread|price|mid)|[ :=]*(?:@|[7-9][0-9]|[0-9]{3}|[0-9]+(?:[.,][0-9]| ?bp)))"
    opening = rf"(?:\b(?:ref|reference|vs|versus|spot(?= [0-9]{{2}})|exchange(?= at))\b\.?|{index}|@)"
    before = rf"{opening}(?: ?(?:index|level|lvl|spread|price|px|mid|at|of|is))*[ :=@$]*"
    level = rf"({_NUMBER}(?: [0-9]+/[0-9]+| ?[¼½¾⅛⅜⅝⅞]|/{_NUMBER})?(?: ?bps?)?)(?![\w/%:-]|[.,][0-9])"
    found = [*re.finditer(before + level, text)] or [*re.finditer(rf"[-(,] ?{level} ref\b", text)]
    for match in found:
        # A time of day or a document's number, as in @ 16.30, @ 1630 or ref 20481.
        code = r"1?[0-9]([.,][0-9]+)?|[0-9]{4,}" if re.match(r"(@|vs|versus)\W*\d", match[0]) else r"(?!1\d{3}$)\d{4,}"
        is_other = _OTHER_LEVEL.search(text[: match.start()]) or _OF_TIME.match(text, match.end())
        if not (is_other or re.fullmatch(code, match[1]) or date_readings(match[1])):
            yield "reference", (match[1], match[0])
    # A level in ticks, as in ref 101-08; or a number after an index's name and tenor, with no word for what it is.
    is_bare = index_within(text) and re.search(r"[0-9] ?y\w*[ (x:-]+[1-9][0-9]{1,2}([.,][0-9]+)?\)?$", text)
    if not found and (is_bare or re.search(rf"{before}[0-9]{{2,3}}-[0-9]{{2}}\+?(?![\w%-])", text)):
        yield "reference", UNCLEAR


def _market(text: str) -> Statements:
    """`cash` is that upfronts or prices are not as the market quotes them: clean, and paid by the buyer."""
    if re.search(r"\bdirty\b|\b(incl\w*\.?|with|net of|plus) accrued", text) and not re.search(
        r"\b(not|mtm|n?pv|values?)\b|clean|^settle", text
    ):
        yield "cash", UNCLEAR
    share = rf"({_NUMBER} ?%?)"
    for match in re.finditer(
        rf"recover(?:y|ies)(?: rates?| assum\w+| of| is| at)*[ :=]+{share}|{share} recovery", text
    ):
        size = size_of(written := match[1] or match[2]) or Decimal(0)
        is_for_some = re.search(r"senior|\bsub|except|unless|other", text)
        if size < 100 and not re.search(r"default|auction|final|event|reali[sz]ed", text):  # or it is one name's
            yield "recovery", UNCLEAR if is_for_some else float(size / 100 if size >= 1 or "%" in written else size)
    rate = rf"({_NUMBER} ?(?:bps?|%)?)"
    for match in re.finditer(
        rf"\b(?:coupons?|cpn|running)(?: of| is| are)?[ :=]*{rate}|{rate} (?:running|coupon)", text
    ):
        size = size_of(written := match[1] or match[2]) or Decimal(0)
        is_for_some = re.search(r"equity|mezz|senior|[0-9]-[0-9]+%", text)
        if not is_for_some and (bp := size * 100 if "%" in written else size) >= 5:
            yield "coupon", float(bp)
    if re.search(r"up-?front|(?<!basis )(?<!basis)\b(points|pts|puf)\b(?! of)", text):
        yield "form", "upfront"
    elif re.search(r"\bprices?\b", text) and not re.search(r"spread|\bbps?\b|basis point", text):
        yield "form", "price"


def _rates(text: str) -> Statements:
    for word in re.findall(r"[€a-z]+", text):
        if word in BENCHMARKS or re.fullmatch(CURRENCY_CODES, word):
            yield "currency", BENCHMARKS.get(word, word.upper())
    for match in re.finditer(r"\b(a|act|actual|30[eu]?|bus|nl)[ /_.]?(36[056]|act|actual|252)", text):
        is_known = match[1][0] == "a" and match[2] in ("360", "365")
        yield "day count", f"ACT/{match[2]}" if is_known else UNCLEAR
    if days := re.search(r"\b(?:basis|day ?count)[ :=]+(36[05])\b|(?<!/)\b(36[05])[ -]day\b", text):
        yield "day count", f"ACT/{days[1] or days[2]}"
    if re.search("£(?! ?[1-9])", text):
        yield "currency", "GBP"
    if period := re.search(r"\b(?:maturit\w+|terms?|tenors?)(?: are)? (?:in |\()(day|month|year)s\b", text):
        yield "pillars in", period[1]
    if re.search(r"(?<!not adjusted for )\binflation|\breal (spot|zero|yield|rate|curve)", text):
        yield "real", UNCLEAR
    if len(text.split()) == 1 or re.search(
        r"compound|\bpaid\b|\bpay|semi|continuous|bond.equiv|simple (interest|rates?|basis)|effective annual", text
    ):
        found = compounding_in(re.sub(r"(updated|published) \w+|\b(cds|premiums?|invoices?)\b[^;.]*", "", text))
        yield from [("compounding", found)] if found else []
    if re.search(r"\b(forwards?|fwd)\b(?!.looking)", text):
        yield "forward", UNCLEAR


def compounding_in(text: str) -> str | None:
    return next((name for name, pattern in _COMPOUNDINGS.items() if re.search(pattern, text, re.I)), None)
