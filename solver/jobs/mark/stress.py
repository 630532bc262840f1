"""The standard set of scenarios."""

from collections.abc import Sequence

from solver.schema.scenarios import Default, Scenario

_LADDER = 0.5, 0.75, 0.9, 1.1, 1.25, 1.5, 2
WORST_DEFAULTS = 3
_LONGEST_LABEL = 200


def standard_set(worst: Sequence[str], is_joint: bool = False) -> list[Scenario]:
    """`worst` has the labels of the names whose default is worst for the book, the worst first."""
    ladder = [Scenario(label=f"Spreads {factor - 1:+.0%}", spread_factor=factor) for factor in _LADDER]
    defaults = [
        Scenario(
            label=f"Default of {', '.join(worst[:count])}"[:_LONGEST_LABEL],
            defaults=tuple(Default(name=name) for name in worst[:count]),
        )
        for count in range(1, len(worst) + 1)
    ]
    correlations = [
        Scenario(label=f"Base correlations {100 * change:+g} points", base_correlation_add=change)
        if is_joint
        else Scenario(label=f"Correlation {change:+g}", rho_add=change)
        for change in (-0.05, 0.05)
    ]
    return [
        *ladder,
        *defaults,
        *correlations,
        *(Scenario(label=f"Recoveries {100 * change:+g} points", recovery_add=change) for change in (-0.1, 0.1)),
        *(Scenario(label=f"Rates {change:+g} bp", rate_add_bp=change) for change in (-100, 100)),
        Scenario(label="30 days pass", days=30),
    ]
