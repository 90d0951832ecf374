"""Leverage: how far a row lies from the others in the predictors, and the weights that bound it."""
