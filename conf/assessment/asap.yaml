# NOAA's ASAP: the model in an ASAP3 or ASAP4 file, or a unit-stock model of any other data.
_target_: assessments.asap.Asap
