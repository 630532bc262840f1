import pytest

from solver.schema.printing import plus_minus
from tests.roundings import ROUNDINGS


@pytest.mark.parametrize(("value", "error", "text"), ROUNDINGS)
def test_a_value_keeps_the_digits_that_its_error_supports(value, error, text):
    assert plus_minus(value, error) == text
