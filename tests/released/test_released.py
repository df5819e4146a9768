"""What a release offered keeps working, and its configurations keep their scenarios."""

import pytest

from support import released


def test_every_released_name_argument_flag_and_key_is_there_with_its_default():
    now = released.interface()
    changed = {name: (was, now.get(name)) for name, was in released.pinned("interface").items() if now.get(name) != was}
    # What had to be given still can be.
    assert {name: change for name, change in changed.items() if change[0] != "required" or change[1] is None} == {}


def test_nothing_new_is_required():
    pinned = released.pinned("interface")

    def owner(name):
        return name.partition("(")[0] if name.endswith(")") else name.rpartition(" " if name[0] == "$" else ".")[0]

    owners = set(map(owner, pinned))
    new = {name: how for name, how in released.interface().items() if name not in pinned and owner(name) in owners}
    assert [name for name, how in new.items() if how.endswith("required")] == []


@pytest.mark.parametrize("case", released.pinned("scenarios"))
def test_a_released_configuration_keeps_its_scenarios(case):
    # Another processor's exponential may differ in its last bit. Dupire's surface comes out of an optimiser.
    tolerance, now = 1e-6 if case == "dupire" else 1e-10, released.scenario_values(case)
    assert now == {
        name: pytest.approx(values, rel=tolerance) for name, values in released.pinned("scenarios")[case].items()
    }
