"""How far areas depart from the model, and so how much weight each area's own sample gets."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from sae_lit.core.problem import Floats, Ints
from sae_lit.fits.shrinkage import MULTIPLES, chances

# The prior scale of the root of an area's departure: the model is worth about 400 observations.
DEPARTURE = 0.05
# Some departures escape every score, so the model is never worth more than 2,000 observations.
LEAST_DEPARTURE = 1 / 2000
# Normal scores beyond this are the tails.
BODY = 2.0


def departure(
    errors: Floats, mu: Floats, area: Ints, weights: Floats, n_areas: int
) -> tuple[float, Floats]:
    """Return rho, the variance of an area's departure, and the weight of each area's own sample.

    If an area's distribution is a Dirichlet process around the model's, the mean of any
    standardised score over its n units has variance 1/n + rho. We use scores that the area's own
    centre and spread cannot absorb. Three look at the body: skewness, flatness and a slope of its
    own. The fourth looks at the very top, which can move a Gini alone. So it is judged alone, and
    the larger answer counts.
    """
    z = ndtri(rankdata(errors.round(9)) / (len(errors) + 1))
    size, squares = (np.bincount(area, one, n_areas) for one in (weights, weights**2))
    sampled, rho = size > 0, LEAST_DEPARTURE + (DEPARTURE * MULTIPLES) ** 2
    within = mu - (np.bincount(area, weights * mu, n_areas) / np.where(sampled, size, 1))[area]
    q, root = np.clip(z, -BODY, BODY), np.sqrt(weights)
    known = np.c_[np.ones(len(q)), q, q**2]
    variance = (squares + rho[:, None] * size**2)[:, sampled]

    def log_likelihood(score: Floats) -> Floats:
        terms = weights * (score - known @ np.linalg.lstsq(root[:, None] * known, root * score)[0])
        # Squared weights, or heavy weights on the rich would pass for a departure.
        deviation = np.sqrt(terms @ terms / squares.sum())
        if deviation < 1e-8:
            return np.zeros(len(rho))
        sums = np.bincount(area, terms / deviation, n_areas)[sampled]
        return np.asarray(-np.sum(np.log(variance) + sums**2 / variance, axis=1) / 2)

    body = log_likelihood(q**3) + log_likelihood(q**4) + log_likelihood(q * within)
    chance = np.array([chances(body), chances(log_likelihood(np.maximum(z - BODY, 0)))])
    evidence = rho[:, None] * size
    return float(np.max(chance @ rho)), np.max(chance @ (evidence / (1 + evidence)), axis=0)
