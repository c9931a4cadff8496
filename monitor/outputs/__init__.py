"""Where results go.

`records` say what is published. They go to `files` and `servers`. For people there are `text` and the `report`.
`fleet` has the same for many ships.
"""
