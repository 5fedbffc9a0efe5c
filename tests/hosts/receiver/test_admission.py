from types import SimpleNamespace

from hosts.control.messages import Hello
from hosts.experiment import Experiment
from hosts.receiver.admission import Admission
from hosts.receiver.roster import Member


def test_a_node_returns_only_with_the_table_that_it_had():
    admission = Admission(Experiment(nodes=1))
    roster = SimpleNamespace(ready=[0], members={0: Member(b"", 50, "a.csv:x", serial="")})
    admission.gather(roster, "", True, None)
    assert admission.vet(Hello(0, True, 50, "a.csv:x")) is None
    for hello in (Hello(0, True, 50, "b.csv:x"), Hello(0, True, 49, "a.csv:x"), Hello(0, True)):
        assert "same --input" in admission.vet(hello)
    assert "loopback" in admission.vet(Hello(0, False, 50, "a.csv:x"))
