"""Array aliases, and the ranges that settings declare in their annotations."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.typing import NDArray

__all__ = [
    "Amounts",
    "Bools",
    "Correlation",
    "Count",
    "Floats",
    "Ints",
    "NonNegative",
    "OpenProportion",
    "Positive",
    "PositiveCount",
    "Proportion",
]

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Proportion = Annotated[float, Ge(0), Le(1)]
OpenProportion = Annotated[float, Gt(0), Lt(1)]
Correlation = Annotated[float, Gt(-1), Lt(1)]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Amounts = NonNegative | tuple[NonNegative, ...]  # one for all areas or populations, or one for each
Count = Annotated[int, Ge(0)]
PositiveCount = Annotated[int, Ge(1)]
