"""The exact Hessian, from the workspace of one evaluation of the objective.

`stock` differentiates the gradient's two passes once more. `tags` does the same for the cohorts. Both see survival,
exposure and movement only through their slopes, and `rates` adds the curvature of those themselves.

A *tangent* is a row of derivatives by every slot. Its columns are in the order of the year in which each slot is first
used, so a year's tangents end early. Column 0 takes the derivatives by all constants, and is never read.

Every term that has a residual as a factor is multiplied by `exact`. With `exact` at 0, what is left is the Gauss-Newton
approximation, which has no negative curvature far from the optimum.
"""
