import pytest

from solver.schema.printing import plus_minus

ROUNDINGS = [
    (35.28612, 0.06412, "35.286 ± 0.064"),
    (881.94, 1.93, "881.9 ± 1.9"),
    (1.23456, 0.0999, "1.23 ± 0.10"),
    (3656123.0, 4612.0, "3,656,100 ± 4,600"),
    (-0.00001, 0.012, "0.000 ± 0.012"),
    (4.912345678, 2e-12, "4.9123457 ± 2.0e-12"),
    (3.21e-11, 1.5e-11, "3.2e-11 ± 1.5e-11"),
    (0.0, 0.0, "0 ± 0"),
]


@pytest.mark.parametrize(("value", "error", "text"), ROUNDINGS)
def test_a_value_keeps_the_digits_that_its_error_supports(value, error, text):
    assert plus_minus(value, error) == text
