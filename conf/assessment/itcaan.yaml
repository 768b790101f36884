# Catch at age and tag returns together: estimates movement, M and reporting (Vincent et al. 2017)
_target_: assessments.itcaan.Itcaan
