"""Results in words: the `verdict`, the forecast and advice in `planning`, and `labels`. It only formats."""
