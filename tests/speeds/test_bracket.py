import numpy as np
import pytest

from towerwake.config import load_config
from towerwake.speeds.bracket import neighbours, position, source_cases


def study(cases, speed=15, **sections):
    """`cases` maps a name to a wind speed and a diameter."""
    listed = [
        {"name": name, "wind_speed": u, "diameter": d, "slices": [{"z": 0, "path": "a.nc"}]}
        for name, (u, d) in cases.items()
    ]
    return load_config({"cases": listed, "wind": {"speeds": [speed]}, **sections})


def chosen(cases, speed, **sections):
    return "".join(case.name for case in source_cases(study(cases, speed, **sections), f"{speed}"))


THREE = {"a": (10, 5), "b": (15, 5), "c": (20, 5)}


@pytest.mark.parametrize(
    ("speed", "names"), [(8, "a"), (10, "a"), (12, "ab"), (15, "b"), (19, "bc"), (25, "c")]
)
def test_a_speed_uses_only_the_cases_that_bracket_it(speed, names):
    assert chosen(THREE, speed) == names


def test_the_bracket_follows_the_diameter_at_the_reference_height():
    taper = [{"z": 0, "diameter": 5}, {"z": 200, "diameter": 2}]  # 3.5 m at 100 m
    assert chosen(THREE, 19, tower={"diameter": taper}) == "ab"  # U·D = 66.5


def test_a_cases_own_speed_gives_that_case_behind_any_tower():
    assert chosen(THREE, 15, tower={"diameter": 4}) == "b"


def test_cases_at_one_speed_bracket_a_diameter_between_theirs():
    cases = {"a": (15, 6), "b": (15, 3), "c": (14, 5)}
    assert chosen(cases, 15, tower={"diameter": 5}) == "ba"
    assert chosen(cases, 15, tower={"diameter": 6}) == "a"


def test_the_first_by_name_stands_for_cases_of_one_reynolds_number():
    cases = {"b": (10, 5), "a": (10, 5), "c": (20, 5)}
    assert (chosen(cases, 10), chosen(cases, 12)) == ("a", "ac")


def test_only_inner_cases_are_left_out_and_never_predicted_from_their_twin():
    found = neighbours(study({**THREE, "twin": (15, 5)}).cases)
    assert {name: [case.name for case in pair] for name, pair in found.items()} == {
        "b": ["a", "c"],
        "twin": ["a", "c"],
    }


def test_the_geometric_mean_of_two_reynolds_numbers_is_half_way():
    low, _, high = study(THREE).cases
    assert position(low, high, np.sqrt(50 * 100)) == pytest.approx(0.5)
