"""Folding spectra that are given as arrays."""

import numpy as np


def folding(n0: int, folded: bool) -> np.ndarray:
    """The matrix that takes the classes 1 … n0 − 1 to those that are shown."""
    same = np.eye(n0 - 1)
    return np.maximum(same, same[::-1])[: n0 // 2] if folded else same


def class_sizes(shape: tuple[int, ...]) -> np.ndarray:
    """For each entry of a spectrum with its corners, the number of samples that it is above."""
    return np.indices(shape).sum(axis=0)


def fold(spectrum: np.ndarray) -> np.ndarray:
    """With its corners, on any number of axes: an entry takes in its mirror image, and a tie shares the sum."""
    excess = 2 * class_sizes(spectrum.shape) - (sum(spectrum.shape) - spectrum.ndim)
    return (spectrum + np.flip(spectrum)) * (1 - np.sign(excess)).astype(spectrum.dtype) / 2
