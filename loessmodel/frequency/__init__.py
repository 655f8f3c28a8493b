"""Joint frequency of floods, droughts and sediment. Needs series only.

The names in `__all__` are the public core: marginals, copulas, return periods and design values.
"""

from typing import TYPE_CHECKING

from loessmodel.base.lazy import lazy_names

if TYPE_CHECKING:
    from loessmodel.frequency.copula import Copula
    from loessmodel.frequency.dependence import (
        copula_from_tau,
        fit_copula,
        information_criteria,
        make_copula,
        rank_copulas,
    )
    from loessmodel.frequency.design import JointModel
    from loessmodel.frequency.marginal_ranking import rank_marginals
    from loessmodel.frequency.marginals import Marginal, fit_marginal
    from loessmodel.frequency.return_periods import (
        conditional_exceedance,
        encounter_probabilities,
        relative_change,
        return_period,
    )
else:
    __getattr__ = lazy_names(__name__, [".dependence", ".design", ".marginal_ranking", ".return_periods"])

__all__ = [
    "Copula",
    "JointModel",
    "Marginal",
    "conditional_exceedance",
    "copula_from_tau",
    "encounter_probabilities",
    "fit_copula",
    "fit_marginal",
    "information_criteria",
    "make_copula",
    "rank_copulas",
    "rank_marginals",
    "relative_change",
    "return_period",
]
__dir__ = __all__.copy
