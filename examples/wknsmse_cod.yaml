# North Sea cod as in ICES's workshop WKNSMSE (doi:10.17895/ices.pub.5090), from the files of the 2018 assessment.
stock: {path: cod, draws: 1000, assessment.held: [logScale]}  # the workshop corrected the catches of 1993-2005 once
settings:
  years: 20  # 2019 to 2038
  replicates: 1000
  reference: {blim: 107000, bpa: 150000, years: [1998, 2018], curves: [segmented],
              biology_years: [2013, 2017], selectivity_years: [2013, 2017]}
  operating_model.resample_biology: true
  operating_model.recruitment: {bootstrap: false, resample: true, smooth: true}
  # As in the published code, all replicates share their selectivities, and the error in survival has no bias
  # correction and follows the catch.
  operating_model.own_selectivity: false
  operating_model.process_error: {bias_correct: false, after_catch: true, f: 0}
  hcr: ices
  management.tac_covers: catch
  management.known_catch: [53058]  # of 2018
  management.implementation_cv: 0
  management.projection: {recruitment: resampled, recruitment_years: [1998, null]}
  statistics: {period: [2029, 2038], short_term: [2019, 2023]}
procedures:
  No fishing: {hcr.f: 0, assessment: perfect}
  A: {hcr.f: 0.38, hcr.trigger: 170000}
  # The published code limited the TAC, and applied option E, only in 2019. To follow it, both are left out here.
  # As intended, each has max_change: 0.25, max_decrease: 0.2 and lift_limits_below: its trigger, under management,
  # and B+E has management.suspension: {below: 150000, f_above: 0.39, next_below: 150000}.
  A+D: {hcr.f: 0.40, hcr.trigger: 190000, management.suspension.below: 190000,
        management.alternation: bank_first, management.banking: 0.1, management.borrowing: 0.1}
  B+E: {hcr.f: 0.36, hcr.trigger: 130000, hcr.below_blim: quarter,
        management.alternation: bank_first, management.banking: 0.1, management.borrowing: 0.1}
objectives: {require: ["ices_risk_3<=5% over long_term"], best: median_catch}
