"""Which replicates the cross-check refits. The choice does not depend on how the work was divided."""


def checked_replicates(start: int, stop: int) -> list[int]:
    """Of 0 to 4 and 16, 64, 256, …, those from `start` up to `stop`."""
    return [index for index in (*range(5), *(4**power for power in range(2, 15))) if start <= index < stop]
