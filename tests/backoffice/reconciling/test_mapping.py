from backoffice.reconciling.mapping import BUILT_IN, Group, built_in_mapping, read_mapping


def test_the_built_in_file_reads_as_the_credits_declare():
    declared = set(built_in_mapping())
    assert set(read_mapping(BUILT_IN)) == declared
    assert Group(frozenset({"1200", "1210", "1220"}), frozenset({"da_energy"})) in declared
