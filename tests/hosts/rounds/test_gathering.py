"""Who is in a round, with the nodes' answers played by the test."""

import pytest

from hosts.control import messages as say
from hosts.receiver.roster import LEFT, Member
from hosts.rounds.gathering import Gathering
from hosts.rounds.sharing import Sharing
from hosts.rounds.spool import spooled


class Roster:
    """Each node answers a message with what `answers` gives, at the next `idle`."""

    def __init__(self, *feeds):
        self.members = {node: Member(b"", 0, "", "", feed=feed) for node, feed in enumerate(feeds)}
        self.farewells, self.handlers, self.answers, self.sent, self._inbox = {}, {}, {}, [], []

    @property
    def ready(self):
        return sorted(self.members)

    def on(self, kind, handler):
        self.handlers[kind] = handler

    def send(self, node, message):
        self.sent.append(message)
        if answer := self.answers.get(node):
            self._inbox.append((node, answer(message) if callable(answer) else answer))

    def idle(self):
        inbox, self._inbox = self._inbox, []
        for node, message in inbox:
            self.handlers[type(message)](node, message)


def gather(roster, *answers, least=2, position=0):
    """The timeout is over at once, so the first call calls the nodes and the second counts them."""
    roster.answers = dict(enumerate(answers))
    nodes, call = range(len(answers)), say.Call(7, position)
    gathering = Gathering(roster, nodes, 0, roster.idle)
    gathering.gather(call, nodes, least, -1)
    roster.idle()
    return gathering.gather(call, nodes, least, -1)


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        (None, "gave no values"),
        (say.Offer(6, (2, 3)), "gave no values"),
        (say.Offer(8, (2, 3)), "gave no values"),
        (say.Offer(7, None), "skipped"),
        (say.Offer(7, (3, 2), True), "gave the shape (3, 2), and the others (2, 3)"),
    ],
)
def test_only_offers_of_this_round_and_the_common_shape_count(third, reason):
    offers = say.Offer(7, (2, 3), True), say.Offer(7, (2, 3)), third
    turnout = gather(Roster(*["program"] * 3), *offers)
    assert (list(turnout.senders), turnout.shape, turnout.wanting) == ([0, 1], (2, 3), {0})
    assert turnout.absences.startswith(f"Node 2 {reason}")


def test_no_shape_wins_a_tie():
    turnout = gather(Roster("program", "program"), say.Offer(7, (1,)), say.Offer(7, (2,)), least=1)
    assert not turnout.senders and turnout.is_started


def test_an_offer_dies_with_its_host():
    roster = Roster("program")
    roster.answers[0] = say.Offer(7, (4,))
    gathering = Gathering(roster, [0], 0, roster.idle)
    assert gathering.gather(say.Call(7, 0), [0], 1, 60).senders
    roster.members[0] = Member(b"", 0, "", "", feed="program")
    assert not gathering.gather(say.Call(7, 0), [0], 1, -1).senders


def test_programs_set_the_length_and_streams_alone_send_what_all_have():
    holdings = say.Holding(15), say.Holding(13, has_ended=True)
    assert gather(Roster("stream", "stream"), *holdings, position=10).shape == (3,)
    mixed = gather(
        Roster("stream", "stream", "program"), *holdings, say.Offer(7, (2, 2)), position=10
    )
    assert (list(mixed.senders), mixed.shape) == ([2, 0], (2, 2))
    assert "Node 1 has too few values: they ended after 13" in mixed.absences


def test_only_a_proper_end_finishes_a_node():
    roster = Roster("stream", "stream", "program", "program")
    del roster.members[2], roster.members[3]
    roster.farewells[2] = LEFT
    ends = say.Holding(5, True), say.Holding(5, True, has_failed=True)
    assert gather(roster, *ends, None, None, position=5).finished == {0, 2}


def test_a_large_result_is_shared_whole_and_a_little_at_each_turn():
    roster, rows = Roster("program", "program"), 600_000
    assert 8 * rows > say.MAX_BYTES
    roster.answers = dict.fromkeys(
        (0, 1), lambda share: say.Fetch(3, share.start + len(share.data) // 8)
    )
    turns = []

    def idle():
        turns.append(sum(len(share.data) for share in roster.sent))
        roster.sent.clear()
        roster.idle()

    sharing = Sharing(roster, idle)
    for node in (0, 1):
        roster.handlers[say.Fetch](node, say.Fetch(3, 0))
    sharing.share(3, spooled(range(rows))[0], rows, roster.members)
    assert sum(turns) == 2 * 8 * rows and max(turns) <= 2**16
