"""Whole jobs, which the Python API, the commands and the daemon share. None of them prints.

`analyse` and `forecast` take what users give. `inputs` reads it, `measure` makes periods of it, and `conclude` gives
the `result`. `streaming` does the same a sample at a time. `stored` keeps a store's results current, and `logbook`
checks and enters what people tell it. `importing` puts past files into a store.
`fleet` does it all for many ships, and ranks them. `long_frames` joins very many periods in little memory, and
`without_pandas` spares the commands and the fleet's workers a library that they do not use.
"""
