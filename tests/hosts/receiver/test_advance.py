from hosts.receiver.advance import SchedulingAdvance


def test_the_lead_follows_the_slowest_node_and_then_the_reports():
    advance = SchedulingAdvance(frame_samples=1000, most_samples=9000)
    for node, delay in ((0, 5200), (0, 2100), (1, 3400)):
        advance.measured(node, delay)
    assert advance.frames == 4
    for frame in range(200):
        advance.judged(300 * (frame % 20 == 0), 999)
    assert advance.frames == 4
    for _ in range(200):
        advance.judged(2500, 0)
    assert advance.frames == 9
    for _ in range(9):
        advance.judged(0, 0)
    advance.judged(0, 6500)
    assert advance.frames == 3
