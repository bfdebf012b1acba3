"""A schedule holds each value until the next time, and says what is wrong with it."""

import numpy as np
import pytest

from nusselt import InputError, Material, Schedule
from nusselt.values.value import parse


def test_each_value_holds_from_its_time_on():
    bath = Schedule([0, "1 min", "2 min"], ["20 degC", "80 degC", "300 K"])
    assert bath([0, 59.9, 60, 119, 120, 1e9]) == pytest.approx([293.15, 293.15, 353.15, 353.15, 300, 300])
    assert bath("1.5 min") == pytest.approx(353.15)


def test_a_period_repeats_it():
    train = Schedule([0, "1 s"], [5, 0], period="1 min")
    assert train(np.array([0.5, 1, 59, 60, 6000.5, 6001])).tolist() == [5, 0, 0, 5, 5, 0]


@pytest.mark.parametrize(
    ("times", "values", "period", "cause"),
    [
        ([0, 1], [1], None, "one value for each time"),
        ([], [], None, "one value for each time"),
        ([1, 2], [1, 0], None, "Start it at time 0"),
        ([0, 2, 2], [1, 0, 1], None, "must ascend"),
        ([0, 2], [1, 0], 2, "longer than its last time"),
        ([0, "2 m"], [1, 0], None, "times"),
        ([0, 2], ["1 W", "1 K"], None, "values"),
        ([0, 2], [1, np.nan], None, "finite"),
    ],
)
def test_a_mistake_is_named(times, values, period, cause):
    with pytest.raises(InputError, match=cause):
        Schedule(times, values, period=period)


def test_its_unit_and_sign_are_checked_where_it_is_used():
    with pytest.raises(InputError, match="source from the schedule"):
        parse(Schedule([0, 1], ["1 W", 0]), "W/m^3", "source")
    with pytest.raises(InputError, match="must be positive"):
        Material(k=Schedule([0, 1], [1, -1]))
