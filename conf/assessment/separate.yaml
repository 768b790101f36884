# One unit-stock fit for each area, as if there were no mixing
_target_: assessments.unit_stock.Separate
model:
  _target_: assessments.overlap.Overlap
