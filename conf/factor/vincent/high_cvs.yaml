# @package _global_
# Catch, effort and surveys have twice the CV
operating_model:
  sampling: {catch_cv: 0.2, effort_cv: 0.2}
  surveys: {cv: 0.4}
