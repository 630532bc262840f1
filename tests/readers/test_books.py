"""A whole book from its files, and the checks of one file against another."""

import time

import pytest

from solver.schema import RequestError
from solver.schema.mark import MarkRequest
from tests.readers.samples import DAY, EXAMPLES, asked, field, refusal
from tranchery import mark_request, read_scenarios
from tranchery_readers import BookOptions, parse_book
from tranchery_readers.template import TEMPLATE, workbook_of

BOOK = {name: (EXAMPLES / f"book/{name.lower()}.csv").read_text() for name in TEMPLATE}
NAMES = "Name,5Y\nAlder,55\nBirch,80\n"
QUOTES = "Tranche,Maturity,Coupon,Upfront (%),Spread\n0-3%,5Y,100,41,\nIndex,5Y,100,,70\n"
POSITIONS = "Tranche,Maturity,Side,Notional,Coupon\n0-3%,5Y,Buy,5m,100\n"


def content(request):
    return {field: value for field, value in request.items() if field != "sources"}


def request_of(tables, *read):
    files = {f"{name}.csv": text.encode() for name, text in tables.items() if text}
    return parse_book(files, BookOptions(valuation_date=DAY, read=read)).request


def fault(tables, *read):
    with pytest.raises(RequestError) as caught:
        request_of(tables, *read)
    return caught.value.problems[0]


def test_the_example_book():
    request = MarkRequest.model_validate(mark_request(DAY, EXAMPLES / "book"))
    assert [(x.name, x.currency, x.like, len(x.portfolio.names), len(x.quotes)) for x in request.pools] == [
        ("Main S38", "EUR", None, 125, 4),
        ("CDX HY39", "USD", None, 98, 4),
        ("Client A", "EUR", "Main S38", 60, 0),
    ]
    main, high_yield, bespoke = request.pools
    assert (request.currency, request.fx) == ("EUR", {"USD": 0.95})
    assert [pool.rate.par_rates[6] for pool in request.pools] == [0.0248, 0.036, 0.0248]
    assert (main.portfolio.index[0].spread_bp, high_yield.portfolio.index[0].price) == (87.56, 103.22)
    assert bespoke.portfolio.index is None
    assert high_yield.portfolio.realised_loss == pytest.approx((0.775 + 0.92) / 100)
    assert [(x.pool, x.name) for x in request.positions[-2:]] == [("Client A", None), ("Main S38", "Bank 08")]
    assert request.positions[0].traded_upfront == 0.455


def test_a_workbook_a_folder_and_single_files_make_the_same_request():
    names, quotes, positions, curves, pools = (
        BOOK[name].encode() for name in ("Names", "Quotes", "Positions", "Curves", "Pools")
    )
    request = content(mark_request(DAY, EXAMPLES / "book"))
    assert content(mark_request(DAY, workbook_of(BOOK))) == request
    assert content(mark_request(DAY, names, quotes, positions, curves, pools=pools)) == request
    assert content(request_of({f"file {at}": text for at, text in enumerate(BOOK.values())})) == request
    given = {"pools": [{"name": "Client A", "like": "iTraxx Europe 38"}], "fx": {"USD": 0.95}}
    assert mark_request(DAY, names, quotes, positions, curves, **given)["pools"][0] == request["pools"][2]


def test_a_default_that_is_booked_by_halves_is_pointed_out():
    alive = "Main S38,Bank 08,Bank,1,245.0,325.0,40,,"
    tables = BOOK | {"Names": BOOK["Names"].replace(alive, f"{alive[:-1]}2022-12-01,")}
    assert "If it has defaulted, take the position out" in fault(tables).detail
    tables["Positions"] = "".join(line for line in BOOK["Positions"].splitlines(True) if "Bank 08" not in line)
    told = " ".join(parse_book(workbook_of(tables), BookOptions(valuation_date=DAY)).notes)
    assert "With no final price, the name's own recovery was booked for 'Bank 08'." in told
    assert "'Bank 08' has defaulted in one pool, and is alive in 'Client A'." in told
    assert told.count("has defaulted in one pool") == told.count("With no final price") == 1


def test_a_pool_that_only_the_pools_table_knows_is_said_to_be_left_out():
    book = parse_book(workbook_of(BOOK | {"Pools": BOOK["Pools"] + "Clint A,EUR,,\n"}), BookOptions(valuation_date=DAY))
    assert "Left out 'Clint A', with no positions." in book.notes


def test_the_template_is_a_book():
    request = MarkRequest.model_validate(mark_request(DAY, workbook_of(TEMPLATE)))
    assert [(position.name, position.notional) for position in request.positions] == [(None, 1e7), ("Alder", 1e6)]


def test_each_file_may_spell_an_index_its_own_way_and_have_a_sheet_for_each():
    request = request_of(
        {
            "Main S36": NAMES,
            "HY39": "Name,5Y\nCedar,400",
            "a": f"ITRAXX.EUROPE.36\n{QUOTES}",
            "b": "CDX HY 5Y\nTranche,Coupon,Price\n0-15%,500,41",
            "c": "Description,Side,Notional,Coupon\niTraxx Main 5Y 0-3%,Buy,5m,100\nCDX.NA.HY.39 5Y,Buy,5m,500\n",
            "d": "Tenor,ESTR,SOFR\n1Y,2.6,4.6\n5Y,2.5,3.6",
            "e": "Pool,Currency,FX\nMain,EUR,1.05\nCDX HY,USD,1",
        }
    )
    assert (request["currency"], request["fx"]) == ("USD", {"EUR": 1.05})
    assert [(x["name"], x["rate"]["par_rates"][0]) for x in request["pools"]] == [("Main", 0.026), ("CDX HY", 0.046)]
    assert [(x["pool"], x["maturity"]) for x in request["positions"]] == [
        ("Main", "2026-12-20"),
        ("CDX HY", "2027-12-20"),
    ]


def test_the_totals_may_be_in_another_currency_than_the_tables():
    assert mark_request(DAY, EXAMPLES / "book", currency="USD")["fx"] == {"EUR": pytest.approx(1 / 0.95)}
    request = mark_request(
        DAY, f"Main S38\n{NAMES}".encode(), QUOTES.encode(), POSITIONS.encode(), 0.02, currency="USD", fx={"EUR": 1.05}
    )
    assert [(pool.currency, len(pool.quotes)) for pool in MarkRequest.model_validate(request).pools] == [("EUR", 1)]


def test_a_series_in_one_file_dates_the_tenors_of_the_others():
    request = request_of({"names": f"Main S36\n{NAMES}", "quotes": QUOTES, "positions": POSITIONS})
    ends = [request["quotes"][0], request["portfolio"]["index"][0], request["positions"][0]]
    assert {each["maturity"] for each in ends} == {"2026-12-20"}


@pytest.mark.parametrize(
    ("names", "quotes", "positions"),
    [
        ("", "Main S38", "CDX.NA.HY.39"),
        ("", "Main S38", "Main S37"),
        ("Xover S38", "Main S38", ""),
        ("Pool: Client A", "Main S38", ""),
    ],
)
def test_files_of_different_pools_are_asked_about(names, quotes, positions):
    tables = {"names": f"{names}\n{NAMES}", "quotes": f"{quotes}\n{QUOTES}", "positions": f"{positions}\n{POSITIONS}"}
    problem = fault(tables)
    assert (problem.option, problem.choices, "'iTraxx Main" in problem.detail) == ("index", ("none",), True)
    assert "pools" not in request_of(tables, f"{problem.pointer.split('/')[1]}.index=none")


def changed(table, old, new=""):
    assert old in BOOK[table]
    return BOOK | {table: BOOK[table].replace(old, new)}


@pytest.mark.parametrize(
    ("tables", "pointer", "cause"),
    [
        (
            changed("Positions", "Bespoke,Client A", "Bespoke,Client B"),
            "/positions/index",
            "'Bespoke' is on 'Client B'",
        ),
        (changed("Positions", "junior,CDX HY39", "junior,CDX HY38"), "/positions/index", "is on 'CDX HY38'"),
        (changed("Positions", "Bespoke,Client A", "Bespoke,"), "/positions", "does not say which pool"),
        (changed("Positions", "Bank 08", "Bank 8"), "/positions", "Did you mean 'Bank"),
        (changed("Pools", ",Main S38\n", ",\n"), "/pools", "'Client A' has no tranche quotes"),
        (changed("Pools", ",Main S38\n", ",Main S37\n"), "/pools", "is like 'Main S37'"),
        (changed("Pools", "0.95"), "/fx", "what one USD is worth in EUR"),
        (changed("Curves", "USD", "GBP"), "/rate/currency", "currencies are EUR, GBP"),
        (BOOK | {"Curves": "Tenor,OIS\n1Y,2.6"}, "/rate/currency", "does not say which"),
        (BOOK | {"Curves": "Tenor,ESTR\n1Y,2.6"}, "/rate/currency", "positions in USD"),
        (changed("Names", "Client A,Bank 08", ",Bank 08"), "/portfolio/index", "states no pool"),
        (changed("Names", "Main S38,Auto 01", "Mian S38,Auto 01"), "/portfolio", "'Mian S38' has few names"),
        (changed("Quotes", "Main S38,0-3%", "Mian S38,0-3%"), "/quotes", "quotes of 'Mian S38'"),
        (changed("Quotes", "40.80", "soon"), "/quotes/rows/7/G", "In 'CDX HY39': Row 7"),
        (BOOK | {"Quotes": QUOTES}, "/quotes/index", "do not say which pool"),
        (BOOK | {"Positions": ""}, "", "no table of positions"),
    ],
)
def test_a_fault_of_the_book_is_placed(tables, pointer, cause):
    problem = fault(tables)
    assert (problem.pointer, cause in problem.detail) == (pointer, True), problem


def test_a_pool_with_no_positions_is_left_out_unless_another_is_like_it():
    assert [pool["name"] for pool in request_of(BOOK, "positions.index=Client A")["pools"]] == ["Main S38", "Client A"]


def test_a_single_name_finds_its_pool():
    positions = request_of(changed("Positions", "Main S38,,Bank 08", ",,us casino 01"))["positions"]
    assert (positions[-1]["pool"], positions[-1]["name"]) == ("CDX HY39", "US Casino 01")


def test_sixty_pools_take_no_more_than_their_share_of_time():
    def seconds(count):
        names = [f"P{pool},N{name},{50 + name}" for pool in range(count) for name in range(50)]
        positions = [f"P{pool},0-3%,5Y,Buy,5m,100" for pool in range(count)]
        tables = (
            "\n".join(["Pool,Name,5Y", *names]),
            "\n".join(["Pool,Tranche,Maturity,Side,Notional,Coupon", *positions]),
        )
        start = time.process_time()
        request = mark_request(
            DAY, tables[0].encode(), [], tables[1].encode(), 0.02, model={"rho": 0.3, "volatility": 0.2}
        )
        assert len(MarkRequest.model_validate(request).pools) == count
        return time.process_time() - start

    assert seconds(60) < 30 * seconds(6)


SCENARIOS = [
    {"label": "Wider", "spread_add_bp": 50, "names": ["Alder, Inc", "Birch"]},
    {"label": "Fails", "defaults": [{"name": "Alder", "recovery": 0.2}], "rho_add": 0.05, "days": 30},
]


@pytest.mark.parametrize(
    "text",
    [
        'Scenario,Spread add (bp),Names,Defaults,Recovery,Rho add,Days\nWider,50,"Alder, Inc; Birch"\n'
        "Fails,,,Alder,20%,5%,30",
        "label;spread_add_bp;names;defaults;recovery;rho_add;days\n"
        "Wider;0,5%;Alder, Inc|Birch\nFails;;;Alder;0,2;0,05;30",
        '[[scenarios]]\nlabel = "Wider"\nspread_add_bp = 50\nnames = ["Alder, Inc", "Birch"]\n[[scenarios]]\n'
        'label = "Fails"\ndefaults = [{name = "Alder", recovery = 0.2}]\nrho_add = 0.05\ndays = 30',
        f"# Ours\nscenarios:\n- {SCENARIOS[0]}\n- {SCENARIOS[1]}",
        f"- {SCENARIOS[0]}\n- {SCENARIOS[1]}",
    ],
)
def test_scenarios_in_any_format(text):
    assert field(read_scenarios, text) == SCENARIOS


def test_a_scenario_that_could_mislead_is_refused():
    assert asked(read_scenarios, "Scenario,Spread factr\nWider,1.25") == ("ignore", ["Spread factr"])
    assert "could be a factor or a change" in refusal(read_scenarios, "Scenario,Spread factor\nWider,25%").detail
    assert "use recovery_add" in refusal(read_scenarios, "Scenario,Recovery\nLower,0.3").detail
    assert refusal(read_scenarios, "Scenario,Sector\nBanks,Bank").pointer == "/rows/2/B"
    assert refusal(read_scenarios, "Scenario,Defaults,Recovery\nGone,Alder,-20%").pointer == "/rows/2/C"
    assert refusal(read_scenarios, "- {label: Wider, spread_factr: 2}").pointer == "/0/spread_factr"


def test_a_book_may_hold_its_scenarios():
    request = mark_request(DAY, workbook_of(BOOK | {"What if": (EXAMPLES / "scenarios.csv").read_text()}))
    assert request["scenarios"][1] == {"label": "Banks 50 bp wider", "spread_add_bp": 50, "sector": "Bank"}


def test_the_templates_optional_columns_and_sheets_may_be_left_empty():
    headings = {name: text.splitlines()[0] for name, text in TEMPLATE.items()}
    rows = {
        "Names": ",Alder,,,,68,,,\n,Birch,,,,105,,,",
        "Quotes": ",0-3%,5Y,100,43.961,,",
        "Positions": ",,0-3%,,5Y,Sell,10000000,100,",
        "Curves": ",1Y,2.62\n,5Y,2.48",
    }
    request = mark_request(
        DAY, workbook_of({name: f"{headings[name]}\n{rows.get(name, '')}".strip() for name in headings})
    )
    assert request["portfolio"] == {"names": [{"name": "Alder", "spread_bp": 68}, {"name": "Birch", "spread_bp": 105}]}
    assert [len(request[part]) for part in ("quotes", "positions")] == [1, 1]
    assert request["rate"] == {"tenors": ["1Y", "5Y"], "par_rates": [0.0262, 0.0248]}
