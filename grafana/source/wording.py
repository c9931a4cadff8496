"""hullwatch's codes, as the dashboards show them."""

from grafana.source.panels import coloured_words, words

NO_LEVEL = "No current level"
LEVELS = coloured_words(
    {
        "measured": ("Measured", "text"),
        "provisional": ("Provisional", "orange"),
        "stale": ("Stale", "red"),
        "none": ("Not yet known", "orange"),
    }
)
ADVICE = words(
    {
        "clean": ("Clean the hull", "orange"),
        "polish": ("Polish the propeller", "orange"),
        "both": ("Clean and polish", "orange"),
        "wait": ("Wait", "text"),
        "too_uncertain": ("Too uncertain", "text"),
    }
)
