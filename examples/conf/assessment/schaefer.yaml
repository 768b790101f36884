# Schaefer's biomass model, fitted to all areas as one stock
_target_: assessments.unit_stock.Pooled
model:
  _target_: schaefer.Schaefer
