"""The LEMI-423 and LEMI-424 loggers."""
