# A catch curve in each area
_target_: assessments.unit_stock.Separate
model:
  _target_: catch_curve.CatchCurve
