"""The trades that need no paths: the index, which is linear in its names, and single names."""

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.market import index_curve
from solver.credit.market.market_data import MarketData
from solver.credit.market.single_names import name_legs
from solver.credit.trades import Trades
from solver.joint.deal import JointDeal
from solver.numerics.arrays import Floats


def index_legs(deal: Deal, own_quotes: bool) -> Floats:
    """The protection leg and the annuity: on the index's own quotes if it has any, or else the model's."""
    return deal.quoted_index_legs if own_quotes and deal.quoted.index else deal.index_legs


def index_spread(deal: Deal, own_quotes: bool) -> float:
    """The level that a market move is measured by. The model's basis is no part of it."""
    if (own_quotes and deal.quoted.index) or isinstance(deal, JointDeal):
        return index_curve.index_spread(deal.quoted)
    return index_curve.index_spread(deal.quoted, deal.index_legs / np.array([deal.setting.model.basis, 1]))


def exact_legs(deal: Deal, trades: Trades, own_quotes: bool) -> Floats:
    """By (protection or annuity, trade), per unit of remaining notional. They are 0 for a tranche."""
    legs = np.zeros((2, len(trades)))
    if trades.is_index.any():
        legs[:, trades.is_index] = index_legs(deal, own_quotes)[:, None]
    return legs + _name_legs(deal, deal.state.market.data, trades) if trades.is_name.any() else legs


def name_cs01s(deal: Deal, trades: Trades) -> Floats:
    """In currency, for 1 bp more at every tenor of a single name's own curve. They are 0 for other trades."""
    if not trades.is_name.any():
        return np.zeros(len(trades))
    data = deal.state.market.data
    down = min(BP, float(data.names.spreads.min()) / 2)
    protection, annuity = _name_legs(deal, data.widened(BP), trades) - _name_legs(deal, data.widened(-down), trades)
    return np.asarray((protection - trades.coupons * annuity) * trades.amounts * BP / (BP + down))


def _name_legs(deal: Deal, data: MarketData, trades: Trades) -> Floats:
    legs, places = np.zeros((2, len(trades))), {label: at for at, label in enumerate(deal.market.labels)}
    if alive := [at for at, name in enumerate(trades.names) if name is not None and name in places]:
        names, which = np.unique([places[trades.names[at]] for at in alive], return_inverse=True)
        legs[:, alive] = name_legs(data, names, deal.setting.periods)[:, which]
    return legs


def exact_values(deal: Deal, trades: Trades, own_quotes: bool) -> Floats:
    """Clean, and in currency."""
    protection, annuity = exact_legs(deal, trades, own_quotes)
    return np.asarray((protection - trades.coupons * annuity) * trades.amounts * trades.remaining(deal.market))
