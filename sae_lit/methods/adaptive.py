"""This book's estimator: a location-scale model, from which each area may depart.

An area's distribution is a mixture of the model's and of its own sample's. The sample's share grows
with its size, and with how far areas are seen to depart. Chapters 16 and 17 derive it all.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sae_lit.core.distribution import Distribution
from sae_lit.core.problem import Floats, Ints, Problem
from sae_lit.core.transforms import Transform, typical_size
from sae_lit.fits.departure import departure
from sae_lit.fits.likelihood import choose_scale
from sae_lit.fits.location_scale import LocationScaleFit, location_scale
from sae_lit.fits.nested import NestedDesign
from sae_lit.fits.prediction import Prediction, completed, fit_key
from sae_lit.fits.screening import lowest_useful, screen
from sae_lit.fits.shape import Shape, pooled_shape, spread_out
from sae_lit.methods.evaluation import Outcome, evaluate
from sae_lit.methods.settings import Settings


@dataclass
class AdaptiveModel:
    """``prediction.problem`` has fitted values in place of the incomes that were set aside."""

    prediction: Prediction
    fit: LocationScaleFit
    set_aside: Ints
    shape: Shape
    rho: float
    direct_weight: Floats

    @cached_property
    def cells(self) -> tuple[Floats, Floats]:
        """Each cell's mu and log sigma."""
        problem = self.prediction.problem
        return self.fit.locate(problem.cell_x, problem.cell_area)

    def law(self, area: int) -> Distribution:
        problem = self.prediction.problem
        if not problem.unsampled_size[area]:
            return self.prediction.distribution(area)
        cells, rows, (mu, log_sigma) = problem.cells[area], problem.rows[area], self.cells
        values, weights = spread_out(
            mu[cells], log_sigma[cells], problem.cell_weight[cells], self.shape
        )
        own, share = problem.direct_weight[rows], self.direct_weight[area]
        incomes = np.concatenate([self.prediction.scale.inverse(values), problem.y[rows]])
        mixed = np.concatenate(
            [(1 - share) * weights, share * weights.sum() * own / (own.sum() or 1)]
        )
        return completed(problem, area, incomes, mixed)


def adaptive(problem: Problem, settings: Settings) -> Outcome:
    model = adapt(problem, settings.transform)
    count = np.bincount(problem.area[model.set_aside], minlength=problem.n_areas)
    area = np.r_[problem.area, problem.cell_area]
    weights = np.r_[problem.observed_weight, problem.cell_weight]
    log_sigma = np.r_[model.fit.locate(problem.x, problem.area)[1], model.cells[1]]
    spread = np.bincount(area, weights * log_sigma, problem.n_areas) / problem.mass
    details = {
        "set_aside": count.astype(float),
        "spread_factor": np.exp(spread - spread.mean()),
        "own_weight": model.fit.spread.own_weight,
        "empirical_weight": np.full(problem.n_areas, model.shape.empirical_weight),
        "tail_stretch": np.full(problem.n_areas, model.shape.tail_stretch),
        "direct_weight": model.direct_weight,
    }
    return replace(
        evaluate(problem, settings, model.law),
        prediction=model.prediction,
        calibration=["adaptive"] * problem.n_areas,
        remarks=[f"{number} implausible set aside" * bool(number) for number in count.tolist()],
        details=details,
        set_aside=model.set_aside.tolist(),
    )


def adapt(problem: Problem, transform: Transform = "box-cox") -> AdaptiveModel:
    """Fit the model, or reuse the fit of an earlier call on the same problem."""
    key = fit_key("adaptive", transform)
    if key not in problem.fits:
        problem.fits[key] = fit_adaptive(problem, transform, problem.fit_weight)
    model: AdaptiveModel = problem.fits[key]
    return model


def fit_adaptive(problem: Problem, transform: Transform, weights: Floats) -> AdaptiveModel:
    plausible = screen(problem)
    rows, raised = np.flatnonzero(plausible), np.maximum(problem.y, lowest_useful(problem.y))
    x, area = problem.x[rows], problem.area[rows]
    design = NestedDesign(x, area, problem.n_areas, weights[rows])
    scale = choose_scale(transform, design, raised[rows], past_log=True)
    t = scale.forward(raised)
    fit = location_scale(problem, t, rows, weights)

    mu, log_sigma = fit.locate(problem.x, problem.area)
    # Fitted effects vary less than true ones, and the whole sample's Gini holds the true ones.
    widened = log_sigma[rows] + np.log1p(fit.mean.effect_variance[area]) / 2
    incomes = np.maximum(problem.y[rows], -typical_size(problem.y))
    shape = pooled_shape(fit.errors, mu[rows], widened, incomes, weights[rows], scale)

    rho, direct_weight = departure(fit.errors, mu[rows], area, weights[rows], problem.n_areas)
    # An income set aside is replaced by its fitted value, unless its area is fully enumerated.
    keep = plausible | (problem.unsampled_size == 0)[problem.area]
    cleaned = problem.with_incomes(np.where(keep, problem.y, scale.inverse(mu)))
    return AdaptiveModel(
        Prediction(cleaned, fit, t, scale),
        fit,
        np.flatnonzero(~plausible),
        shape,
        rho,
        direct_weight,
    )
