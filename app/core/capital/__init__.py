"""The error in a capital model: proxies, aggregation and calibration, after Difficult Risks and Capital Models."""
