"""What a frame's opening pilots say of the channels, once the nodes' precoding is divided out."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import response
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.precoder import precoder_weights
from oac_blocks.kernel_maths import angle, power, quotient


@kernel
def unprecoded(
    terms: np.ndarray, amplitudes: np.ndarray, sent_shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's gain, delay and shape, from the `terms` heard and the precoder that it was given.

    Each shape has a first term of 1, and no phase slope.
    """
    gains, delays = np.empty(len(terms), np.complex128), np.empty(len(terms))
    shapes = np.empty(terms.shape, np.complex128)
    for node in range(len(terms)):
        weights = precoder_weights(amplitudes[node], sent_shapes[node])
        channel = response.divided(response.response_of(terms[node]), weights)
        delays[node], undelayed = response.split(channel)
        gains[node] = undelayed[0] * DRIVE
        for term in range(response.TERMS):
            shapes[node, term] = quotient(undelayed[term], undelayed[0])
    return gains, delays, shapes


@kernel
def relative_variances(gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Each of `variances` against the power of its gain. Half of it falls on the phase."""
    relative = np.empty(len(gains))
    for node in range(len(gains)):
        relative[node] = variances[node] / (power(gains[node]) + 1e-9)
    return relative


@kernel
def slow_measurements(
    heard: np.ndarray,
    timings: np.ndarray,
    gains: np.ndarray,
    relative: np.ndarray,
    steering: np.ndarray,
    target_amplitude: float,
    tones: np.ndarray,
    tone_variances: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' timings, then the phases and then the log gains of their bands against their
    tones; and the variances of all these, which are infinite where there is no measurement.

    Args:
        gains, relative: the results of `unprecoded` and of `relative_variances`.
        steering: (nodes, nodes), the fast corrections of the opening blocks.
        tones, tone_variances: ln(gain) + j phase of each tone, at the time of its node's pilot.
    """
    nodes = len(heard)
    values, variances = np.empty(3 * nodes), np.empty(3 * nodes)
    for node in range(nodes):
        band = quotient(gains[node] * target_amplitude, DRIVE * steering[node, node]) + 1e-20
        values[node] = timings[node]
        values[nodes + node] = angle(band) - tones[node].imag
        values[2 * nodes + node] = np.log(power(band)) / 2 - tones[node].real
        noise = relative[node] / 2 if heard[node] else np.inf
        variances[node] = noise / response.RADIANS_PER_SAMPLE**2
        of_ratio = noise + tone_variances[node] if steering[node, node] != 0 else np.inf
        variances[nodes + node] = variances[2 * nodes + node] = of_ratio
    return values, variances
