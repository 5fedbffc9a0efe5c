"""The codec of the `exact` scheme: sums of wide values that are verified at the receiver.

A node cuts its levels into digits (`digits`), appends a linear checksum (`checksum`) and the
parity of a linear code (`ldpc`), and sends each as PAM on a real axis (`layout`, `encoder`). All of
these add in the air. The receiver (`decoder`) weighs every attempt at a batch (`noise_scale`,
`likelihood`), decodes (`belief_propagation`) and tests the checksum. `adaptation` chooses the
`density` of the next batch.
"""
