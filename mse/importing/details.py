"""What an imported fit shows beyond its estimates."""

import numpy as np

from mse.core.estimate import Details, Series
from mse.core.findings import warning
from mse.core.reference import Reference
from mse.core.saved_fit import series_of
from mse.importing.stock import ImportedStock
from mse.reference.future import with_assumed_future
from mse.reference.points import estimated_reference_points


def details_of(stock: ImportedStock, reference: Reference) -> Details:
    estimate, layout = stock.estimate, stock.estimate.layout
    reference = reference.for_estimate(estimate)
    points = estimated_reference_points(with_assumed_future(estimate, reference), reference=reference)
    future = points.conditions
    return Details(
        series=_with_standard_errors(stock) | dict(stock.series),
        at_age={
            "Selectivity": dict(zip(layout.fleets, estimate.selectivity, strict=True)),
            "Natural mortality": dict(zip(layout.areas, future.natural_mortality, strict=True)),
        },
        extras={
            "imported_from": stock.program,
            "ssb0": float(points.ssb0.sum()),
            "real_series": dict(stock.real_series),
            "draws": len(stock.draws),
            "checks": {name: check.to_dict() for name, check in stock.checks.items()},
        },
        notes=(*stock.findings, *_disagreements(stock)),
    )


def _with_standard_errors(stock: ImportedStock) -> dict[str, Series]:
    """They are the source's own where it gives them, and otherwise the spread of the draws."""
    series, drawn = series_of(stock.estimate), [series_of(draw) for draw in stock.draws]
    stated = {"ssb": stock.errors.ssb, "recruitment": stock.errors.recruitment} if stock.errors else {}
    found = {}
    for name, own in series.items():
        cv = stated.get(name)
        if cv is not None and np.isfinite(cv).any():
            found[name] = Series(own.units, own.values, own.values * cv[:, None])
        elif len(drawn) > 1:
            found[name] = Series(own.units, own.values, np.std([each[name].values for each in drawn], axis=0, ddof=1))
    return found


def _disagreements(stock: ImportedStock) -> list[str]:
    """Checks that differ for the same reason share one warning."""
    by_reason: dict[str, list[str]] = {}
    for check in stock.checks.values():
        if not check.agrees and check.warns:
            by_reason.setdefault(check.reason, []).append(check.sentence)
    return [warning("import_differs", f"{' '.join(texts)} {reason}") for reason, texts in by_reason.items()]
