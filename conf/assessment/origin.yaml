# The standard assessment, with each sampled fish's population of origin too (Li et al. 2018)
_target_: assessments.overlap.Overlap
origin: true
