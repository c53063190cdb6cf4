"""The net premium reserves of policies in force, of which their surrender values are a share."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.reserves import net_reserves
from service.actuarial.pricing.risks import prospective
from service.actuarial.pricing.survival import Status, one_life, two_lives


@dataclass(frozen=True, eq=False)
class Reserving:
    """`lives` and `q` are as in `InForce`, but from issue and on the reserving mortality.

    `death_benefit` is by policy, per unit of amount. No stress moves these `assumptions`.
    """

    assumptions: Assumptions
    q: Floats
    lives: Ints
    death_benefit: Floats

    def reserves(
        self, contract: Contract, status: Status | None, index: Ints, years: Ints
    ) -> tuple[Floats, Floats]:
        """The values and premiums of `NetReserves`, at each policy's `(policy, date)` years."""
        lives, share = self.lives[: 2 if status else 1, index], self.death_benefit[index]
        shares = np.unique(share, return_inverse=True)[1]
        examples, cases = distinct(*(lives % len(self.q)), shares)
        q = self.q[:, : contract.years + 1]
        each = [one_life(q[numbers], q.shape[1]) for numbers in lives[:, examples]]
        survival = two_lives(each[0], each[1], status) if status else each[0]
        discount = self.assumptions.reserving_discount
        values = prospective(contract, discount, survival)
        if contract.death_benefit:
            without = prospective(contract._replace(death_benefit=0.0), discount, survival)
            values = without + (values - without) * share[examples]
        found = net_reserves(values, contract, self.assumptions)
        at = np.minimum(years, contract.years), cases[:, None]
        due = years <= contract.years
        return found.values[at] * due, found.premiums[at]
