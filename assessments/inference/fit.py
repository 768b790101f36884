"""From a model to the `Estimate` that an assessment returns."""

from dataclasses import replace
from functools import partial

import numpy as np

from assessments.inference.diagnostics import fit_notes
from assessments.inference.draws import draw
from assessments.inference.model import Solution, StatisticalModel
from assessments.inference.search import search
from assessments.inference.uncertainty import Uncertainty
from assessments.optimiser import Optimum
from mse.core.estimate import Convergence, Details, Estimate, FittedComposition, FittedModel, FittedSeries
from mse.core.types import Bools, Floats


@np.errstate(all="ignore")
def fit_model(model: StatisticalModel, previous: Estimate | None = None) -> Estimate:
    """Fit the model, starting from the previous estimate if it came from the same kind of model.

    Where absurd data overflow, the results hold NaN without a warning for each, and the fit has not converged.
    """
    earlier = Solution.of(previous, type(model))
    parameters = model.start_after(previous, earlier) if previous and earlier else model.parameters
    optimum = search(model, parameters)
    return replace(
        model.stock(optimum.x),
        convergence=_convergence(optimum, parameters.lower < parameters.upper),
        details=partial(_details, model, optimum),
        warm_start=Solution(model, optimum),
    )


@np.errstate(all="ignore")
def _details(model: StatisticalModel, optimum: Optimum) -> Details:
    x, parameters, uncertainty = optimum.x, model.parameters, Uncertainty(model, optimum)
    series, predictions = uncertainty.series(), list(model.predictions(x))
    estimated = parameters.lower < parameters.upper
    rows = zip(parameters.names, x.tolist(), uncertainty.parameter_errors.tolist(), estimated, strict=True)
    fitted = replace(model.stock(x), convergence=_convergence(optimum, estimated))
    shared = Details(
        series=series,
        terms={name: float(value) for name, value in model.terms(x).items()},
        parameters={name: (value, error) for name, value, error, shown in rows if shown},
        fitted=tuple(one for one in predictions if isinstance(one, FittedSeries)),
        compositions=tuple(one for one in predictions if isinstance(one, FittedComposition)),
        notes=tuple(fit_notes(uncertainty, series.get("ssb"))),
        draw=partial(draw, uncertainty, fitted) if optimum.converged else None,
        fitted_model=_fitted_model(uncertainty),
    )
    return model.report(optimum, shared)


def _fitted_model(uncertainty: Uncertainty) -> FittedModel:
    model, x, parameters = uncertainty.model, uncertainty.optimum.x, uncertainty.model.parameters
    return FittedModel(
        parameters.names,
        x,
        parameters.lower,
        parameters.upper,
        uncertainty.root,
        model.value_and_gradient,
        model.terms,
        partial(_stock, model),
        partial(_refit, model),
        uncertainty.corrected.x - x,
        tuple(map(int, model.natural_priors)),
    )


def _stock(model: StatisticalModel, x: Floats, generator: np.random.Generator | None) -> Estimate:
    return model.stock(x) if generator is None else model.random_stock(x, generator)


@np.errstate(all="ignore")
def _refit(model: StatisticalModel, start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Convergence]:
    optimum = search(model, replace(model.parameters, start=start.clip(lower, upper), lower=lower, upper=upper))
    return optimum.x.copy(), _convergence(optimum, lower < upper)


def _convergence(optimum: Optimum, estimated: Bools) -> Convergence:
    """A parameter counts even if the search left it alone because the objective ignores it."""
    count = int(np.count_nonzero(estimated))
    return Convergence(optimum.converged, optimum.objective, optimum.max_gradient, count, optimum.reason)
