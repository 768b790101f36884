"""What is believed: estimators, their likelihood terms and one shared optimiser."""
