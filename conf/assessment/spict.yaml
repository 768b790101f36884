# SPiCT, the state-space surplus production model: it needs only the catch and an index, and estimates no ages
_target_: assessments.spict.Spict
