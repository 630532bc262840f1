"""Text files, as people save them."""

import csv
import io
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solver.schema import RequestError
from tranchery_readers import MAX_FILE_BYTES, ReadOptions, read_constituents

EXAMPLE = Path(__file__).parents[2] / "examples" / "constituents.csv"
CLEAN = "Name,Spread,Recovery,Weight\nSociété Alpha,54.9,0.4,1\nBeta,1250.5,0.25,2\nGamma,63.425,0.4,1\n"
NAMES = [
    {"name": "Société Alpha", "spread_bp": 54.9, "recovery": 0.4, "weight": 1},
    {"name": "Beta", "spread_bp": 1250.5, "recovery": 0.25, "weight": 2},
    {"name": "Gamma", "spread_bp": 63.425, "recovery": 0.4, "weight": 1},
]


def read(content, **options):
    return read_constituents(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def names(content, **options):
    return [name.model_dump(exclude_unset=True) for name in read(content, **options).portfolio.names]


def spreads(content, **options):
    return [name["spread_bp"] for name in names(content, **options)]


def refusal(content, **options):
    with pytest.raises(RequestError) as caught:
        read(content, **options)
    return str(caught.value)


def test_the_example_is_an_index():
    found = names(EXAMPLE.read_bytes())
    assert len(found) == 125
    assert found[0] == {"name": "Auto 01", "spread_bp": 54.9, "recovery": 0.4, "weight": 0.008, "sector": "Auto"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("separator", "mark"), [",.", ",,", ";.", ";,", "\t.", "\t,", "|."])
def test_encodings_line_ends_separators_and_decimal_marks(encoding, line_end, separator, mark):
    text = io.StringIO()
    rows = [line.replace(".", "\0").split(",") for line in CLEAN.splitlines()]
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end)
    writer.writerows([[cell.replace("\0", mark) for cell in row] for row in rows])
    assert names(text.getvalue().encode(encoding)) == NAMES


@pytest.mark.parametrize(
    "content",
    [
        "iTraxx 5Y spreads\n\n" + CLEAN,
        "CDS spreads,,,\nAs of,2025-03-28,,\nTenor,5Y,,\nNames,3,,\n,,,\n" + CLEAN,
        "Issuer data,Spread,,\n" + CLEAN,
        "# exported 2025-03-28, by the desk\n" + CLEAN,
        "sep=,\n" + CLEAN,
        "Index name,Main 5Y spreads\n\n" + CLEAN,
        CLEAN + "Total,456.3,,\n",
        CLEAN.replace("\nGamma", "\nAutos Total,1305.4,,3\nGamma"),
        "```csv\n" + CLEAN + "```\n",
        CLEAN + ",,,\n   \n\x1a",
        CLEAN + "Total,1368.825,1.05,4\n",
        CLEAN + "Total,,,4\nAverage,456.3,0.35,\n",
        CLEAN + ",,,4\n",
        CLEAN + "Source: the desk's marks, end of day\n",
        CLEAN + "\nPrices are indicative only\n",
        CLEAN.replace("\nBeta", "\nName,Spread,Recovery,Weight\nBeta"),
        CLEAN.replace("\n", "\n,bp,-,-\n", 1),
        CLEAN.replace("\n", "\n,-,-,-\n", 1),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("é", "e\u0301").replace(" ", "\u00a0"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        CLEAN.replace("1250.5", "1 250.5").replace("54.9", "5.49E+01"),
        CLEAN.replace("1250.5", "12.505%").replace("54.9", "54.9 bps"),
        CLEAN.replace("0.4", "40").replace("0.25", "25"),
        CLEAN.replace("0.4", "40%").replace("0.25", "25 %"),
        CLEAN.replace("54.9", "0.00549").replace("1250.5", "0.12505").replace("63.425", "0.0063425"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
        "| "
        + CLEAN.replace(",", " | ")
        .replace("\n", " |\n|---|---|---|---|\n", 1)
        .replace("\n", "\n| ")
        .replace("| |", "|"),
    ],
)
def test_a_file_as_really_saved_reads_like_a_clean_one(content):
    assert names(content) == NAMES


@pytest.mark.parametrize(
    "headings",
    [
        "ISSUER,ASK,RECOVERY RATE,NOTIONAL",
        "Ticker,5Y,RR,Wgt",
        "Reference Entity,5Y CDS Spread (bps),Assumed Recovery,Notional (EUR)",
        "entity_name,spread_bp,recovery_rate,index_weight",
        "ShortName,Spread5y,RecoveryRate,NotionalAmount",
        "COMPANYNAME,PARSPREAD,RECOVERYRATE,WEIGHTING",
        "Company,PX_LAST,Rec.,Exposure",
        "Obligor,Mid 5 yr,R,Size",
        "Credit,CDS 60M,Recovery assumption,Nominal",
        "Emittent,Spread in Bp,Recovery,Gewicht",
        "Name,CDS,Recovery,Wt",
        "Name,5-year,Recovery,Weight",
        "Name,Market Spread Today,Recovery,Weight",
    ],
)
def test_heading_spellings(headings):
    assert names(headings + CLEAN[CLEAN.index("\n") :]) == NAMES


@pytest.mark.parametrize(
    "content",
    [
        "Name,1Y,3Y,5Y,10Y,15Y\nA,11,33,55,100,150",
        "Name,0.5Y,2.5Y,5Y\nA,11,33,55",
        "Name,Bid,Ask,Mid\nA,54,56,55",
        "Name,Bid,Ask\nA,54,55",
        "Name,3Y Spread,5Y Spread,5Y Chg,5Y Weight\nA,33,55,2,1",
        "Name,CDS Ticker,Spread Change,Spread Duration,Ask,3M Low\nA,ACDS,2,4.5,55,40",
        "Name,Spread,,,Recovery\n,3Y,5Y,7Y,\nA,33,55,77,0.4",
        "Name,Tenor,Spread\nA,3Y,33\nA,5Y,55\nA,7Y,77",
        "Name,Maturity,Spread\nA,2030-06-20,55",
        "Name,Spread (%)\nA,0.55",
        "Name,Spread,Spread\nA,55,55",
        "Spread\n55",
        "A,55",
    ],
)
def test_the_five_year_spread_is_found_among_other_columns(content):
    assert spreads(content) == [55]


def test_the_name_is_preferred_to_codes():
    assert names("Index Name,RED Code,Ticker,Entity Name,5Y\nMain,2H6677,ALP,Alpha,55")[0]["name"] == "Alpha"


def test_distances_to_default_may_stand_for_spreads():
    assert names("name,x0\nA,4.5") == [{"name": "A", "x0": 4.5}]


@pytest.mark.parametrize(
    "company", ["Total", "Total SA", "TotalEnergies SE", "Source Energy", "Index Corp", "#1 Foods"]
)
def test_a_company_is_not_taken_for_a_footer(company):
    assert spreads(f"Name,Spread\nA,50\nB,70\n{company},60\n") == [50, 70, 60]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Name,Bid,Ask\nA,54,55", "Spreads: column C ('Ask'), in basis points, judging by their size."),
        ("Name,Bid,Ask\nA,54,55", "Columns not used: 'Bid'."),
        ("Name,5Y\nA,0.0055", "as decimals"),
        ("Title\n" + CLEAN, "Skipped row 1"),
        (CLEAN + "Total,,,4", "Skipped row 5"),
        (CLEAN + "Failed Corp,,,0", "Left out row 5, with a weight of 0: 'Failed Corp'"),
        (CLEAN + "Beta,70,0.4,1", "more than once, and kept as separate names: 'Beta'"),
        (CLEAN + "Delta,70,,1", "No recovery in row 5"),
        (CLEAN + "Delta,70,40,1", "as fractions, but in percent in row 5"),
        (CLEAN + 'Delta,"2,500",0.4,1', "'2,500' was read as 2500"),
        (CLEAN.encode("cp1252"), "Windows-1252"),
        ("A,55\n3M,60\nC,70", "no headings"),
        (CLEAN + "Total,70,0.4,1", "Row 5, 'Total', was taken as a name"),
    ],
)
def test_no_choice_is_made_in_silence(content, note):
    assert note in " ".join(read(content).notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("1250.5", ""), "Row 3, column B ('Spread'): the spread is missing"),
        (CLEAN + "Delta Holdings\n", "Row 5, column B ('Spread'): the spread is missing"),
        ("Name,Spread\nA,50\nB,70\nTotal SA,\n", "Row 4, column B ('Spread'): the spread is missing"),
        ("Name,Spread\nA,50\nSource Energy,\n", "Row 3, column B ('Spread'): the spread is missing"),
        (CLEAN.replace("54.9", "#N/A N/A"), "Row 2, column B ('Spread'): '#N/A N/A' is not a number"),
        (CLEAN.replace("54.9", "NaN"), "'NaN' is not a number"),
        (CLEAN.replace("54.9", "(7.27)"), "'(7.27)' is no spread"),
        (CLEAN.replace("54.9", "1e999"), "Row 2, column B ('Spread'): '1e999' is out of range"),
        (CLEAN.replace("54.9", "0.00549"), "Row 2, column B ('Spread'): 0.00549 seems to be in another unit"),
        (CLEAN.replace("0.25", "500"), "Row 3, column C ('Recovery'): '500' is no recovery"),
        (CLEAN.replace("Recovery", "Recovery %"), "0.4 could be 0.4% or 40%. Set `recovery_unit`"),
        (CLEAN.replace(",2\n", ",-2\n"), "Row 3, column D ('Weight'): the weight -2 is negative"),
        (CLEAN.replace(",2\n", ",2%\n"), "Row 3, column D ('Weight'): '2%' is in another unit"),
        (CLEAN.replace("54.9", "54,9"), "Row 2 has 5 cells"),
        (CLEAN.replace("Beta", '"Beta'), "Row 3 opens a quote"),
        (CLEAN.replace("Beta", "B" * 201), "Row 3, column A ('Name')"),
        ("Name,Spread\nA,0.55\nB,1.2", "1.2 could be 1.2 bp, 120 bp (percent) or 12000 bp (decimal)"),
        ("Name,Spread (bp)\nA,0.0055", "the heading's unit is unlikely"),
        ("Name;Spread\nA;80\nB;1.250", "Row 3, column B ('Spread'): '1.250' could be 1.250 or 1250"),
        ("Name,Spread,Spread\nA,55,60", "column B ('Spread') or column C ('Spread'). Set `spread_column`"),
        ("Name,3Y,7Y\nA,33,77", "No column holds five-year spreads"),
        ("Name,Tenor,Spread\nA,5Y,55\nB,3Y,33", "Row 3, column B ('Tenor'): 'B' has no 5Y row"),
        ("Name,Foo\nA,55", "The columns are 'Name', 'Foo'. Set `spread_column`"),
        ("A,55,40\nB,60,40", "The columns are A, B, C"),
        ("Name,Spread\nЛютик,200".encode("cp1251"), "cp1251 gives 'Лютик'"),
        ("Name,Spread\n", "no names"),
        ("", "empty"),
        ('{"names": []}', "JSON"),
        (bytes(range(256)) * 4, "neither text nor"),
        ("Spread\n" + "55\n" * 10_001, "10,001 names"),
        (b"5" * (MAX_FILE_BYTES + 1), "larger than 8 MB"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_fault_is_refused_with_its_place_and_cause(content, cause):
    assert cause in refusal(content)


def test_all_faults_are_reported_at_once():
    with pytest.raises(RequestError) as caught:
        read(CLEAN.replace("54.9", "").replace("0.25", "500"))
    assert [problem.pointer for problem in caught.value.problems] == ["/rows/2/B", "/rows/3/C"]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Name,3Y,5Y\nA,33,55", {"spread_column": "3y"}, [33]),
        ("Name,3Y,5Y\nA,33,55", {"spread_column": "B"}, [33]),
        ("Name,3Y,5Y\nA,33,55", {"spread_column": "2"}, [33]),
        ("Report\nFirma;Wert;Rang\nA;33;1", {"spread_column": "Wert"}, [33]),
        ("A,55,40\nB,60,40", {"spread_column": "B"}, [55, 60]),
        ("Name,Spread\nA,0.55", {"spread_unit": "percent"}, [55]),
        ("Name,Spread (bp)\nA,0.55\nB,90", {"spread_unit": "bp"}, [0.55, 90]),
        ("Name;Spread\nA;80\nB;1.250", {"decimal_mark": "comma"}, [80, 1250]),
        ("Name,Spread,Recovery\nA,55,n/a", {"recovery_column": "none"}, [55]),
    ],
)
def test_overrides(content, options, expected):
    assert spreads(content, **options) == expected


def test_overrides_of_the_other_columns_and_the_encoding():
    content = "Code,Кто,Spread,Left,Held\nG,Лютик,200,0.5,7".encode("cp1251")
    options = {"name_column": "Кто", "recovery_column": "Left", "recovery_unit": "percent", "weight_column": "E"}
    assert names(content, encoding="cp1251", **options) == [
        {"name": "Лютик", "spread_bp": 200, "recovery": 0.005, "weight": 7}
    ]


@pytest.mark.parametrize(
    "options",
    [{"spread_column": "Mid"}, {"encoding": "rot13"}, {"encoding": "a\0"}, {"encoding": "ascii"}, {"sheet": "1"}],
)
def test_an_override_that_does_not_fit_is_refused(options):
    assert refusal(CLEAN, **options).startswith(f"/{next(iter(options))}: ")


def test_notionals_in_currency():
    content = 'Name,Spread,Notional\nA,50,"€10,000,000"\nB,60,€5m\nC,70,"€500,000"'
    assert [name["weight"] for name in names(content)] == [1e7, 5e6, 5e5]


def test_markup_stays_text_and_control_codes_go():
    content = "Name,Spread\n<img src=x>,50\n=1+1,60\n\x1b[31mRed\x1b[0m\x00,70"
    assert [name["name"] for name in names(content)] == ["<img src=x>", "=1+1", "Red"]


WORDS = ["Name", "Spread", "5Y", "3Y", "x0", "Recovery", "Weight", "Tenor", "Total", "bp", "%", "-", "#", "A", '"']
NUMBERS = ["0", "1", "55", "0.4", "1,250", "1.250", "9e999", "1e-999", "40%", "(5)"]
CELLS = st.sampled_from([*WORDS, *NUMBERS, ""]) | st.text(max_size=4)


@settings(max_examples=200, deadline=None, database=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(["", "Name,Spread,Recovery,Weight\n", "Tenor,x0\n", "5Y\n"]),
    st.lists(st.lists(CELLS, max_size=4), max_size=5),
    st.binary(max_size=3),
)
@pytest.mark.slow
def test_any_file_gives_names_or_a_refusal(headings, rows, tail):
    content = (headings + "\n".join(",".join(row) for row in rows)).encode() + tail
    try:
        answer = read(content).portfolio.names
    except RequestError as error:
        answer = error.problems
    assert answer
