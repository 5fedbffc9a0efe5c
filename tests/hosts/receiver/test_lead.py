from hosts.receiver.lead import Lead


def test_the_lead_follows_the_slowest_node_and_then_the_reports():
    lead = Lead(frame_samples=1000, most_samples=9000)
    for node, delay in ((0, 5200), (0, 2100), (1, 3400)):
        lead.measured(node, delay)
    assert lead.frames == 4
    for frame in range(200):
        lead.judged(300 * (frame % 20 == 0), 999)
    assert lead.frames == 4
    for _ in range(200):
        lead.judged(2500, 0)
    assert lead.frames == 9
    for _ in range(9):
        lead.judged(0, 0)
    lead.judged(0, 6500)
    assert lead.frames == 3
