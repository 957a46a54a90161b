"""Events with follow-up: a landmark analysis, with weights for censoring."""
