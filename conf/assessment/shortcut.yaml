# The true stock with autocorrelated error, with no fit
_target_: assessments.truth.Shortcut
