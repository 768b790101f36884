# @package _global_
# The assessment is given stay rates that are wrong by a different amount each year
operating_model:
  sampling:
    stay_variance: [[0.52, 0.21], [0.7, 0.0625], [0.91, 0.3364]]
