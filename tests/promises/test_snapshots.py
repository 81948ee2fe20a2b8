import warnings

import pytest

import flexop
from tests.promises.interfaces import documented_names
from tests.promises.snapshotting import SUBJECTS, broken, recorded, rewrite


@pytest.mark.parametrize("subject", SUBJECTS)
def test_nothing_that_programs_rely_on_has_broken(subject):
    old, new = recorded(subject), SUBJECTS[subject]()
    assert broken(old, new) == []
    if old != new:
        warnings.warn(f"{subject} has additions that nothing guards yet; run `make snapshots`", stacklevel=1)


def test_the_manual_lists_all_that_the_package_exports():
    assert {name.split(".")[1] for name in documented_names()} == set(flexop.__all__)


def test_a_breaking_change_is_recorded_only_by_force(tmp_path):
    old, new = recorded("commands"), recorded("commands")
    del new["interfaces"]["flexop migrate"]
    assert rewrite({"commands": old}, tmp_path) == []
    assert rewrite({"commands": new}, tmp_path) == ["flexop migrate: removed"]
    assert recorded("commands", tmp_path) == old
    rewrite({"commands": new}, tmp_path, force=True)
    assert recorded("commands", tmp_path) == new
    assert rewrite({"commands": old}, tmp_path) == []
    assert recorded("commands", tmp_path) == old
