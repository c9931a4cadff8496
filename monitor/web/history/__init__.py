"""A ship's periods and samples, as much of any span as a chart can show.

`reading` says what a history offers. It is read `from_store` on board, and `from_files` ashore.
"""
