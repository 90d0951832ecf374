"""What a fit tells the user about the predictors, the response and the standard errors."""
