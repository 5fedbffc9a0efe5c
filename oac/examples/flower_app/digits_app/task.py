"""The learning task: a softmax regression on the digits, which knows nothing of the air."""

import numpy as np
from sklearn.datasets import load_digits

TEST_IMAGES = 450
LOCAL_STEPS = 10
LEARNING_RATE = 2.0

#: The weights (64, 10) and the biases (10,).
Model = list[np.ndarray]
#: Pixels (n, 64) and their digits (n,).
Images = tuple[np.ndarray, np.ndarray]


def initial_model() -> Model:
    return [np.zeros((64, 10), np.float32), np.zeros(10, np.float32)]


def load(nodes: int) -> tuple[list[Images], Images]:
    """Each node's training images, and the test images.

    The shares are of unequal size and sorted by digit, so the weights of FedAvg matter, and no node
    can learn the task alone.
    """
    pixels, digits = load_digits(return_X_y=True)
    pixels = (pixels / 16 - 0.25).astype(np.float32)
    test, training = np.split(np.random.default_rng(1).permutation(len(digits)), [TEST_IMAGES])
    training = training[np.argsort(digits[training], kind="stable")]
    sizes = np.cumsum(np.arange(nodes) + nodes)
    shares = np.split(training, sizes[:-1] * len(training) // sizes[-1])
    return [(pixels[share], digits[share]) for share in shares], (pixels[test], digits[test])


def train(model: Model, images: Images) -> Model:
    """A few steps of gradient descent on the mean cross-entropy."""
    (weights, biases), (pixels, digits) = model, images
    for _ in range(LOCAL_STEPS):
        scores = pixels @ weights + biases
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        errors = odds / odds.sum(axis=1, keepdims=True) - np.eye(10, dtype=np.float32)[digits]
        weights = weights - LEARNING_RATE * pixels.T @ errors / len(digits)
        biases = biases - LEARNING_RATE * errors.mean(axis=0)
    return [weights, biases]


def accuracy(model: Model, images: Images) -> float:
    (weights, biases), (pixels, digits) = model, images
    return float(np.mean((pixels @ weights + biases).argmax(axis=1) == digits))
