# The ICES advice rule: a target F (hcr.f), lowered in proportion to SSB below Btrigger (hcr.trigger)
_target_: hcr.Ices
