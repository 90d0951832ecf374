"""One file an estimator, and the stages that they share."""
