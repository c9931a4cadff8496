"""hullwatch fleet"""


def fleet() -> None:
    raise NotImplementedError
