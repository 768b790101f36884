# The assessment that each stock of operating_model.path was fitted with, blind to any mixing
_target_: assessments.unit_stock.Own
otherwise:
  _target_: assessments.asap.Update
