"""The page reads typed dates as the readers of files do."""

from tests.typed_dates import DATES, MATURITIES

READ = """async ([dates, maturities]) => {
  const script = document.querySelector("script[type=module]").src;
  const { dateIn, maturityIn } = await import(new URL("editor/typed.js", script));
  const readings = (read) => (text) => {
    try {
      return [read(text)];
    } catch (unclear) {
      return unclear.choices.sort();
    }
  };
  return [dates.map(readings(dateIn)), maturities.map(readings(maturityIn))];
}"""


def test_the_page_reads_the_table_of_typed_dates(page):
    dates, maturities = page.evaluate(READ, [list(DATES), list(MATURITIES)])
    assert dict(zip(DATES, dates, strict=True)) == DATES
    assert maturities == [[meaning] if meaning else [] for meaning in MATURITIES.values()]
