"""Rounds: values that reach the nodes during a run, from programs, pipes and flowgraphs.

In each round the receiver sends `Call`, and the nodes say how many values they have. It then sends
`Begin`, the values cross the air, and every node is told the `Outcome`.
"""
