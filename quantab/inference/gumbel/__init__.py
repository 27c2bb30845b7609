"""The tests of fit to the Gumbel and Weibull laws."""
