"""Time series, from long and wide tables."""

from propagule.readers.series.time_series import TimeSeries, read_series

__all__ = ["TimeSeries", "read_series"]
