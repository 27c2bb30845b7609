"""Programs for those who maintain quantab. Run one from the checkout, with python -m."""
