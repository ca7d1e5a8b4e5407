"""Functions for `swarm hunt --check`, as a user of release 0.1.0 wrote them."""


def every_reading_arrives(result):
    assert result.summary["messages"]["sensor"]["dropped"] == 0, f"readings were lost in {result.ticks} ticks"


def some_oil_is_left(result):
    return not result.cleaned and all(spill.residual_area > 0.0 for spill in result.spills)
