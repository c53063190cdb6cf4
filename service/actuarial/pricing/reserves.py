"""Net premium reserves on the reserving basis, from which surrender values and profits follow."""

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.ledger import NetReserves
from service.actuarial.pricing.products import Contract


def net_premiums(
    benefits: Floats, annuities: Floats, contract: Contract, assumptions: Assumptions
) -> tuple[Floats, Bools]:
    """From `(duration, ...)` values: the net premium, and whether it starts in the second year.

    By full preliminary term the first year's premium pays only for that year's cover.
    """
    second = int(
        assumptions.reserving.method == "full_preliminary_term"
        and min(contract.premium_years, len(annuities)) > 1
    )
    modified = (annuities[second] > 0) & bool(second)
    cover, paid = (np.where(modified, each[second], each[0]) for each in (benefits, annuities))
    return cover / paid, modified


def net_reserves(values: Floats, contract: Contract, assumptions: Assumptions) -> NetReserves:
    """From `prospective` values on the reserving basis. Their axes after duration are kept."""
    benefits, annuities = values
    premium, modified = net_premiums(benefits, annuities, contract, assumptions)
    years = np.arange(contract.years + 1).reshape(-1, *[1] * np.ndim(premium))
    premiums = premium * ((years >= modified) & (years < contract.premium_years))
    reserves = np.maximum(benefits - premium * annuities, 0.0) * (years > modified)[: len(benefits)]
    # A life that outlasts the reserving table keeps its last reserve.
    last = np.isfinite(reserves).sum(axis=0) - 1
    reserves = np.take_along_axis(reserves, np.minimum(years, last), axis=0)
    return NetReserves(reserves, premiums, contract.premium_frequency)
