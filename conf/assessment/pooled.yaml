# One unit-stock fit for all areas, with the TAC shared out by CPUE
_target_: assessments.unit_stock.Pooled
model:
  _target_: assessments.overlap.Overlap
