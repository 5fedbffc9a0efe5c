import gc

from hosts.processes.gc_tuning import exempt_set_up, short_collections


def is_walked(thing):
    return any(other is thing for other in gc.get_objects())


def test_what_a_host_sets_up_is_left_out_of_collections_until_it_ends():
    with short_collections():
        scheme = []
        assert is_walked(scheme)
        exempt_set_up()
        assert not is_walked(scheme)
    assert is_walked(scheme)


def test_a_program_that_did_not_ask_keeps_its_collections():
    own = []
    exempt_set_up()
    assert is_walked(own)
