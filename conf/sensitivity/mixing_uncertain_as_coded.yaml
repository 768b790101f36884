# @package _global_
# Stay rates that are wrong by one amount in each assessment, as the program of Li et al. (2018) has them
operating_model:
  sampling:
    stay_variance: [[0.52, 0.0441], [0.7, 0.0625], [0.91, 0.3364]]  # the printed 0.21 is an sd
    stay_error_by_assessment: true
