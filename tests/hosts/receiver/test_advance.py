from hosts.receiver.advance import SchedulingAdvance


def test_it_covers_the_slowest_node_grows_once_for_late_orders_and_comes_back():
    advance = SchedulingAdvance(4000, 1e6)
    for node, delay in ((0, 20_000), (1, 90_000), (1, 30_000)):
        advance.measured(node, delay)
    usual = advance.samples
    assert usual == 30_000 + 4000 + 5000
    for _ in range(4):  # all ordered before the first was known to be late
        advance.judged(usual, 1000, 10_000)
    assert advance.samples == usual + 10_000
    advance.judged(advance.samples, 4_000_000, 10_000)
    assert usual + 50_000 < advance.samples <= usual + 60_000
    for _ in range(20_000):
        advance.judged(usual, 0, 10_000)
    assert advance.samples < usual + 10
