# Catch-at-age for mixing populations, from catch, effort and ages (Li et al. 2018)
_target_: assessments.overlap.Overlap
