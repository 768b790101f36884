# The ICES rule for a surplus production model: the 35th percentile of the catch at FMSY, which falls below half of BMSY
_target_: hcr.Fractile
