"""The statsmodels classes, which check input and label output."""
