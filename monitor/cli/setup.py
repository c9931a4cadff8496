"""hullwatch setup"""


def setup() -> None:
    raise NotImplementedError
