"""How well and by what means a job is to be computed."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal

DEFAULT_BUDGET = 4e11


class Accuracy(Input, home="accuracy"):
    """Each protection leg's root-mean-square error, bias included, is to be at most max(abs, rel × value)."""

    abs: Annotated[Number, Field(ge=0, le=1)] = 1e-4
    """Per unit of tranche notional."""
    rel: Annotated[Number, Field(ge=0, le=1)] = 2e-3
    """As a fraction of the leg."""
    budget: Annotated[Number, Field(ge=1, le=1e15)] = DEFAULT_BUDGET
    """Most work to do, in node-steps. One core does about 5e9 a second."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.abs == 0 and self.rel == 0:
            raise refusal((("abs",), "abs and rel are both 0: at least one should be above 0"))
        return self


class Numerics(Input, home="numerics"):
    """How to compute. What is absent is chosen for the problem, and shown in the result's `settings`."""

    seed: Annotated[int, Field(ge=0, lt=2**63), NO_COERCION] = 0
    """Equal requests with equal seeds give equal results."""
    theta: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The scheme's θ: how implicit the drift is."""
    sigma: Annotated[Number, Field(ge=-2, le=1)] = -1.0
    """The scheme's σ: how implicit the mean of the Itô term is."""
    stretch: Annotated[Number, Field(ge=0.4, le=1)] | None = None
    """Nodes are evenly spaced in x^stretch. 0.5 if absent; 1, the uniform mesh, with payment-date monitoring."""
    sampling: Literal["sobol", "plain"] = "sobol"
    """`sobol`: scrambled Sobol' points with importance sampling. `plain`: independent paths, as in the paper."""
    match_expected_loss: StrictBool | None = None
    """Scale each level's losses so that their mean is the closed form. If absent, as a rule on with `sobol`."""
    initial_data: Literal["cubic", "hat"] = "cubic"
    """Put names on the mesh with hat functions, or with hat functions corrected for curvature."""
    precision: Literal["mixed", "double"] = "mixed"
    """`mixed` uses single precision on the levels where the tolerance allows it."""
    x_max: Annotated[Number, Field(ge=0.1, le=500)] | None = None
    """The far end of the domain, in yearly standard deviations."""
    intervals: Annotated[int, Field(ge=4, le=1024), NO_COERCION] | None = None
    """Mesh intervals between 0 and `x_max` on the coarsest level."""
    steps_per_period: Annotated[int, Field(ge=1, le=256), NO_COERCION] | None = None
    """Equal time steps in each payment period on the coarsest level."""


class Copula(Input, home="copula"):
    """The one-factor Gaussian copula, in which dealers quote base correlations and deltas."""

    recovery: Literal["fixed", "random"] = "fixed"
    """`random`: a name recovers less, the deeper its default. Senior tranches often need that."""


class RiskAccuracy(Input):
    """A measure's error is to be at most max(abs, rel × size). For `cs01`, the size is the tranche's own value.

    The other measures change sign somewhere in the structure, so their size is never below a multiple of the largest
    tranche's: `correlation_floor` for `correlation01`, 0.5 for `jump_to_default`, 1 for `jump01`, and 2.5 for the
    rest.
    """

    abs: Annotated[Number, Field(gt=0, le=1)] = 2e-6
    """Per unit of tranche notional."""
    rel: Annotated[Number, Field(ge=0, le=1)] = 0.02
    """As a fraction of the measure's size."""
    correlation_floor: Annotated[Number, Field(ge=0, le=1)] = 0.12
    """With 0, every `correlation01` is good to `rel` of itself, which is very dear where it is near 0."""
