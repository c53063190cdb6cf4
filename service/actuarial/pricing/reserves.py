"""Net premium reserves on the reserving basis, from which surrender values and profits follow."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.ledger import NetReserves
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import Risk


def net_premiums(
    benefits: Floats, annuities: Floats, contract: Contract, assumptions: Assumptions
) -> tuple[float, bool]:
    """From values by duration: the level net premium, and whether it starts in the second year.

    By full preliminary term the first year's premium pays only for that year's cover.
    """
    modified = (
        assumptions.reserving.method == "full_preliminary_term"
        and min(contract.premium_years, len(annuities)) > 1
        and bool(annuities[1] > 0)
    )
    return float(benefits[int(modified)] / annuities[int(modified)]), modified


def net_reserves(risk: Risk, contract: Contract, assumptions: Assumptions) -> NetReserves:
    """On the central rates of `risk`, which is the life on the reserving mortality."""
    benefits, annuities = risk.prospective(contract, assumptions.reserving_discount)
    premium, modified = net_premiums(benefits, annuities, contract, assumptions)
    values = np.maximum(benefits - premium * annuities, 0.0)
    premiums = np.where(np.arange(contract.years + 1) < contract.premium_years, premium, 0.0)
    values[: 1 + modified], premiums[: int(modified)] = 0.0, 0.0
    # A life that outlasts the reserving table keeps its last reserve.
    values = values.take(np.arange(contract.years + 1), mode="clip")
    return NetReserves(values, premiums, contract.premium_frequency)
