# A small catch-at-age model of all areas together
_target_: assessments.unit_stock.Pooled
model:
  _target_: catch_at_age.CatchAtAge
