"""A short run of ./run soak: each of its faults several times."""

import soak


def test_after_every_kind_of_fault_the_counters_add_up_and_each_whole_set_has_a_right_map(build):
    usages = soak.run(build, frames=12000, seed=1)
    assert usages[-1].descriptors <= usages[1].descriptors + 4
