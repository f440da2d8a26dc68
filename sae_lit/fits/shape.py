"""The distribution of the standardised errors, which all areas share."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sae_lit.core.convolution import Atoms, merge
from sae_lit.core.distribution import Distribution
from sae_lit.core.indicators import gini
from sae_lit.core.problem import Floats
from sae_lit.core.robust import ROUNDING
from sae_lit.core.transforms import Scale
from sae_lit.errors import Undefined
from sae_lit.fits.shrinkage import HALF_T, MULTIPLES, chances

# The errors' quantiles are held at these normal scores, which reach far into both tails.
SCORES = np.linspace(-4, 4, 801)
# The sample's Gini is compared with that of normal errors after capping the richest 1%, who would
# otherwise decide the comparison. A large sample caps only its richest 30.
CAPPED_SHARE, CAPPED_UNITS = 0.01, 30
# The two log Ginis of n units differ by chance with a deviation of about this over the root of n.
GAP_NOISE = 0.5
# Real incomes have a heavier tail than normal errors give, so we expect a real difference of about
# the first number. The second is the prior scale of that guess's error.
NORMAL_SHORTFALL, NORMAL_DOUBT = 0.01, 0.015
# The top quarter of the errors is stretched by a factor within these limits.
STRETCHES = (0.4, 2.0)


class Shape(NamedTuple):
    """The errors' quantiles at ``SCORES``, and how they were found."""

    quantiles: Floats
    empirical_weight: float
    tail_stretch: float

    def atoms(self, step: int) -> Atoms:
        weights = np.exp(-(SCORES[::step] ** 2) / 2)
        return Atoms(self.quantiles[::step], weights / weights.sum())

    def stretched(self, factor: float) -> "Shape":
        excess = np.maximum(self.quantiles - np.interp(ndtri(0.75), SCORES, self.quantiles), 0)
        return self._replace(quantiles=self.quantiles + (factor - 1) * excess, tail_stretch=factor)


def spread_out(mu: Floats, log_sigma: Floats, weights: Floats, shape: Shape) -> Atoms:
    """Return the distribution of mu + sigma e over some units. Similar units are taken together."""
    sigma = float(np.exp(np.average(log_sigma, weights=weights)))
    mu_step, sigma_step = max(sigma / 8, np.ptp(mu) / 400), max(0.08, np.ptp(log_sigma) / 20)
    group = ((mu - mu.min()) / mu_step).astype(np.intp) * 21
    group += ((log_sigma - log_sigma.min()) / sigma_step).astype(np.intp)
    mass = np.bincount(group, weights)
    centres, widths = (
        np.bincount(group, weights * one)[mass > 0] / mass[mass > 0] for one in (mu, log_sigma)
    )
    # Few groups would leave the sums on a coarse lattice, so they get finer errors.
    errors = shape.atoms(8 if len(centres) > 15 else 1)
    values = centres[:, None] + np.exp(widths)[:, None] * errors.values
    return merge(values.ravel(), np.outer(mass[mass > 0], errors.weights).ravel(), sigma / 200)


def pooled_shape(
    errors: Floats, mu: Floats, log_sigma: Floats, y: Floats, weights: Floats, scale: Scale
) -> Shape:
    """Take the errors' own quantiles, and stretch their top quarter to give a credible Gini.

    Two figures estimate the whole sample's Gini. That of normal errors is steady but may be
    biased; that of the incomes is noisy. The target is the first, plus the posterior mean of its bias.
    """
    order, share = errors.argsort(), weights / weights.sum()
    own = Shape(
        np.interp(ndtr(SCORES), share[order].cumsum() - share[order] / 2, errors[order]), 0.0, 1.0
    )
    mean, size = share @ errors, weights.sum()
    normal = Shape(mean + np.sqrt(share @ (errors - mean) ** 2) * SCORES, 0.0, 1.0)

    def incomes(shape: Shape) -> Distribution:
        values, mass = spread_out(mu, log_sigma, weights, shape)
        return Distribution(scale.inverse(values), mass)

    try:
        expected, capped = incomes(normal), min(CAPPED_UNITS / size, CAPPED_SHARE)
        gap = _log_gini(Distribution(y, weights), capped) - _log_gini(expected, capped)
        gap -= NORMAL_SHORTFALL
        doubt, noise = (NORMAL_DOUBT * MULTIPLES) ** 2, GAP_NOISE**2 / size
        chance = chances(-(np.log(doubt + noise) + gap**2 / (doubt + noise)) / 2, HALF_T)
        weight = float(chance @ (doubt / (doubt + noise)))
        target = _log_gini(expected) + NORMAL_SHORTFALL + weight * gap
        stretches = np.geomspace(*STRETCHES, 9)
        reached = np.array([_log_gini(incomes(own.stretched(factor))) for factor in stretches])
    except Undefined:
        return own
    if np.any(np.diff(reached) <= ROUNDING):
        return own
    stretch = float(np.interp(target, reached, stretches))
    return own.stretched(stretch)._replace(empirical_weight=weight)


def _log_gini(law: Distribution, capped: float = 0.0) -> float:
    values = np.minimum(law.values, law.quantile(1 - capped))
    return float(np.log(gini(values, law.weights) + ROUNDING))
