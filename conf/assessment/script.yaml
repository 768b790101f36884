# Your own function fit(input) in an R file (assessment.path)
_target_: assessments.script.Script
path: ???
