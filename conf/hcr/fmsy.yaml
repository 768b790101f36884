# A fraction of the estimated FMSY (hcr.fraction)
_target_: hcr.Fmsy
