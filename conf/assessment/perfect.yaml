# The true stock, with no fit
_target_: assessments.truth.Perfect
