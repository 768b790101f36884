# A fraction of the estimated FMSY, or of its proxy (hcr.fraction)
_target_: hcr.Fmsy
