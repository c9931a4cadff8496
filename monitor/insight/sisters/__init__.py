"""What the ships of a fleet learn from each other.

A quick fit of each ship gives her `evidence`. `pooling` turns that of a design into a prior for each sister, with
which she is then fitted in full. `event_gains` pools what each kind of event did, over all ships.
"""
