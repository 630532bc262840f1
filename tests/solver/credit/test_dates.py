from datetime import date, timedelta

import pytest
import QuantLib as ql

from solver.credit.conventions.periods import Periods
from solver.tenor import Tenor


@pytest.mark.parametrize(
    ("month", "day", "accrued"),
    [(3, 18, 24166.67), (3, 19, 0), (3, 20, 277.78), (6, 19, 25555.56), (6, 20, 25833.33), (6, 21, 0), (6, 22, 277.78)],
)
def test_isdas_accrued_on_ten_million_at_100_bp(month, day, accrued):
    assert 1e5 * Periods.market(date(2009, month, day), date(2014, 6, 20)).accrued == pytest.approx(accrued, abs=0.005)


@pytest.mark.parametrize("months", [3, 6, 9, 15, 60, 120])
@pytest.mark.slow
def test_schedules_are_quantlibs_on_every_day_of_six_years(months):
    for trade in (date(2020, 1, 1) + timedelta(days) for days in range(6 * 365 + 2)):
        start = ql.Date.from_date(trade)
        end = ql.cdsMaturity(start, ql.Period(months, ql.Months), ql.DateGeneration.CDS2015)
        assert Tenor(months).maturity(trade) == end.to_date()
        rules = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False
        schedule = ql.Schedule(start, end, ql.Period(3, ql.Months), *rules)
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer,
            1,
            1,
            schedule,
            ql.Following,
            ql.Actual360(),
            True,
            True,
            start,
            None,
            ql.Actual360(True),
        )
        coupons = [ql.as_fixed_rate_coupon(flow) for flow in swap.coupons()]
        # A period that ends on the step-in day belongs to the seller.
        coupons = [c for c in coupons[:-1] if c.accrualEndDate() > start + 1] + coupons[-1:]
        periods = Periods.market(trade, end.to_date())
        assert periods.dates.accrual_start == coupons[0].accrualStartDate().to_date()
        assert periods.dates.payments == [coupon.date().to_date() for coupon in coupons]
        days = [coupon.accrualDays() for coupon in coupons]
        if len(swap.coupons()) == 1:  # QuantLib leaves the maturity's day out of a lone period
            days = [coupons[0].accrualEndDate() - coupons[0].accrualStartDate() + 1]
        assert (360 * periods.accruals).round().tolist() == days
