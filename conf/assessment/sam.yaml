# SAM, the state-space model: as the model.cfg of Lowestoft files has it, or a unit-stock model of any other data.
_target_: assessments.sam.Sam
