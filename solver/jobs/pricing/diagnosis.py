"""What looks wrong in a pricing, and what to change."""

from collections.abc import Iterator

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import is_by_name, most_names
from solver.jobs.pricing.market_warnings import LEAST_PLAUSIBLE, market_warnings
from solver.joint.deal import JointDeal
from solver.measures.price_figures import Figures
from solver.numerics.arrays import Mask
from solver.schema.printing import above_tolerance
from solver.schema.results import Notice

_MOST_NAMED = 5
NEAR_DAYS = 95  # the next quarterly maturity is near, and that of the next index series is not
ON_THE_MODEL_ALONE = (
    "So the model alone says how losses are shared by then: an equity tranche can be several points off."
)


def named(deal: Deal, which: Mask) -> str:
    """The tranches where `which` is true, as in "0-3%, 3-6%"."""
    labels = [f"{100 * deal.attach[at]:.6g}-{100 * deal.detach[at]:.6g}%" for at in np.flatnonzero(which)]
    more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(labels[:_MOST_NAMED]) + more


def diagnose(figures: Figures) -> Iterator[Notice]:
    yield from _shortfall(figures)
    yield from _self_checks(figures)
    yield from _tranches(figures)
    yield from _coupons(figures)
    yield from pool_warnings(figures.prices.deal)
    yield from skew_warnings(figures.prices.deal)


def pool_warnings(deal: Deal) -> Iterator[Notice]:
    yield from _uneven_pool(deal)
    yield from market_warnings(deal)


def skew_warnings(deal: Deal) -> Iterator[Notice]:
    """Warnings for a joint model that was fitted elsewhere, and so has no fit report on this market."""
    if not (isinstance(deal, JointDeal) and deal.is_tied):
        return
    if (worst := np.abs(deal.joint.misfits).max()) > 1:
        yield Notice(
            code="poor_fit",
            message=f"On this market the skew's base correlations give quotes that no weights meet: the nearest model "
            f"misses one by {worst:.3g} widths. Those tranches are priced at them, and others may not agree.",
        )
    days = [(prices.maturity - deal.maturity).days for prices in deal.joint.targets.quoted]
    if not days or min(days) > NEAR_DAYS or max(days) < -NEAR_DAYS:
        yield Notice(code="no_quotes_near", message=f"The skew has no quotes near this maturity. {ON_THE_MODEL_ALONE}")


def _shortfall(figures: Figures) -> Iterator[Notice]:
    """Says why a tolerance was missed: the domain, the budget, or a bias that no budget removes."""
    total, prices = figures.total, figures.prices
    excess = total.targets.rmse / total.tolerances
    if (truncated := prices.simulation.truncation > 0.3 * total.tolerances).any():
        yield Notice(
            code="domain_too_small",
            message=f"Names that leave at x_max = {prices.grid.domain.far:.3g} could still default, which adds to the "
            f"stated bias of {named(prices.deal, truncated)}. Raise numerics.x_max, or leave it out.",
        )
    if total.converged:
        return
    finest = [stats for stats in total.parts if len(stats.levels) > stats.estimand.finest_level]
    lasting = np.max([total.main.hidden_bias, *(stats.targets.bias for stats in finest)], axis=0)
    beyond = (excess > 1) & (lasting > 0.9 * total.tolerances)
    short = (excess > 1) & (~beyond | (total.targets.std_error > total.targets.bias))
    if beyond.any():
        yield Notice(
            code="tolerance_out_of_reach",
            message=f"No budget reaches the tolerance of {named(prices.deal, beyond)}: rounding, the domain or the "
            "finest level that can be run leaves more than that. Loosen accuracy.abs or accuracy.rel.",
        )
    if short.any():
        yield Notice(
            code="budget_exhausted",
            message=f"The budget ran out with the error of {named(prices.deal, short)} at up to "
            f"{above_tolerance(excess[short].max())}. A larger accuracy.budget lowers it.",
        )


def _self_checks(figures: Figures) -> Iterator[Notice]:
    """Signs that the stated errors are too small."""
    stats, tolerances, deal = figures.total.main, figures.total.tolerances, figures.prices.deal
    exact, simulated = deal.expected_loss, figures.pool_loss
    misses = np.abs(simulated.value - exact) / (simulated.rmse + 1e-4 * exact[-1] + 1e-12)
    if misses[worst := misses.argmax()] > 5 and not isinstance(deal, JointDeal):  # weights have no closed form
        yield Notice(
            code="expected_loss_mismatch",
            message=f"The pool's expected loss at {deal.times[worst]:.3g} years is {simulated.value[worst]:.6g}, and "
            f"the closed form gives {exact[worst]:.6g}: the stated errors may be too small. Tighten accuracy, or "
            "raise numerics.intervals and numerics.steps_per_period.",
        )
    sizes, noise = np.abs(stats.corrections), np.sqrt(stats.target_variances)
    rising = (sizes[-1] - 3 * noise[-1] > sizes[1:-1].max(axis=0)) & (sizes[-1] > 0.5 * tolerances)
    # The first combined correction holds the mesh's error too, which can cancel that of the steps.
    if rising.any() and len(sizes) > 3 * figures.prices.grid.combines:
        yield Notice(
            code="corrections_not_falling",
            message=f"The finest correction of {named(deal, rising)} is the largest, so the bias may be understated. "
            "Raise numerics.intervals and numerics.steps_per_period.",
        )
    if (fragile := stats.lone_variances.sum(axis=0) > tolerances**2).any():
        yield Notice(
            code="high_kurtosis",
            message=f"A few paths make most of the variance of {named(deal, fragile)}, so its stated error is rough. "
            "Raise accuracy.budget to draw more.",
        )


def _tranches(figures: Figures) -> Iterator[Notice]:
    deal, protection = figures.prices.deal, figures.protection
    if (wiped := deal.widths == 0).any():
        yield Notice(code="wiped_out", message=f"Past defaults have left nothing of {named(deal, wiped)}.")
    if (spent := ~figures.par_spreads[1] & ~wiped).any():
        yield Notice(
            code="no_annuity",
            message=f"{named(deal, spent)}: all but certain to be lost before it earns a coupon, so it has no par "
            "spread. Use the upfront.",
        )
    if (rare := (figures.prices.ranges > 0) & (protection.value < 2 * protection.rmse)).any():
        yield Notice(
            code="rare_losses",
            message=f"Losses on {named(deal, rare)} are too rare to tell from 0 at this accuracy: read the error as a "
            "bound. Lower accuracy.abs to resolve them.",
        )


def _uneven_pool(deal: Deal) -> Iterator[Notice]:
    """Warns where equal names are a poor stand-in, as their idiosyncratic variance is far from the pool's."""
    pool = deal.pool
    if pool.size is None or is_by_name(deal):
        return
    chances, shares = deal.chances[-1], pool.losses / pool.losses.sum()
    # A list much shorter or longer than the pool stands for groups of names, and its weights for their numbers.
    sizes = shares * len(shares) if 0.5 <= len(shares) / pool.size <= 2 else 1.0
    average = float((shares * chances).sum())
    ratio = (shares * sizes * chances * (1 - chances)).sum() / max(average * (1 - average), 1e-12)
    if 1e-6 < average < 1 - 1e-6 and abs(ratio - 1) > 0.12:
        yield Notice(
            code="uneven_pool",
            message=f"pool_size prices {pool.size} equal names, and these are far from equal. The stated errors leave "
            f"that out. Their own noise is nearer that of pool_size {max(round(pool.size / max(ratio, 0.01)), 1)}: "
            f"price with that too, to see how much it matters. A pool_size equal to the number of names, up to "
            f"{most_names(deal):,}, prices them one by one.",
        )


def _coupons(figures: Figures) -> Iterator[Notice]:
    deal = figures.prices.deal
    if (token := (deal.coupons > 0) & (deal.coupons < LEAST_PLAUSIBLE) & (figures.protection.value > 1e-3)).any():
        yield Notice(
            code="check_units",
            message=f"The coupon of {named(deal, token)} is below 0.2 bp. Write 5% as coupon_bp 500, not 0.05.",
        )
