"""The compact head: a few conditions, chosen one by one, in a logistic regression."""
