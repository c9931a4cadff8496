"""The statistics behind the fit: a Kalman filter, its variances, and a choice among candidate changes."""
