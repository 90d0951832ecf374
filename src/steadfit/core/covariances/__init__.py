"""The covariance of the coefficients: classical, sandwich and jackknife."""
