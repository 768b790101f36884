"""What is decided: control rules, and turning a rule into a TAC."""
