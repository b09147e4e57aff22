"""The flux of point sources in the unit square on Deepwave, with its fixed sides and at rest."""

import math
import warnings

import deepwave
import numpy as np
import torch
from deepwave.discretisation import critical_courant_number
from deepwave.time_dispersion import correct_receivers, correct_source

from carleman_engine.numerics.interpolation import cubic_matrix

SLOPES = {
    2: (1 / 2,),
    4: (2 / 3, -1 / 12),
    6: (3 / 4, -3 / 20, 1 / 60),
    8: (4 / 5, -1 / 5, 4 / 105, -1 / 280),
}
"""For each order, a_k in W'(0) = Σ a_k (W(kh) − W(−kh)) / h. W is odd about a fixed side."""
TAPER = 0.12
"""The time run past the last sample, as the correction for dispersion rings at an abrupt end."""

warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
warnings.filterwarnings("ignore", "At least six grid cells")  # of a tuning that diverges


class DeepwaveShots:
    """All shots in one call, at the longest stable step, with its dispersion in time removed.

    Deepwave holds the field at zero one cell outside its model, so that is the interior nodes.
    """

    def __init__(self, survey, times, cells, order, dtype, gradient_stride):
        self.axis = np.arange(1, cells) / cells
        self.h = 1 / cells
        courant = critical_courant_number(order, propagator=deepwave.scalar)
        self.time_step = 0.98 * courant * self.h / (math.sqrt(2) * survey.fastest)
        strides = math.ceil((times[-1] + TAPER) / self.time_step / gradient_stride)
        steps = strides * gradient_stride

        signal = torch.tensor(survey.signal(self.time_step * np.arange(steps)))
        self.signal = correct_source(signal, self.time_step).to(dtype)
        places = survey.places * cells
        assert np.allclose(places, places.round()), "Each source must be on a node."
        self.places = torch.tensor(places.round().astype(int) - 1)

        nodes, to_flux = flux_weights(survey.sensors, cells, order)
        self.to_flux = torch.tensor(to_flux, dtype=dtype).to_sparse_csr()
        remaining = self.time_step * np.arange(steps, 0, -1)
        taper = np.sin(np.pi / 2 * np.minimum(remaining / TAPER, 1)) ** 2
        padded = torch.tensor(np.eye(steps, 2 * steps) * taper[:, None])  # or the end wraps round
        corrected = correct_receivers(padded, self.time_step).numpy()[:, :steps]
        self.to_samples = corrected @ cubic_matrix(times, self.time_step, steps).T
        """Time levels × samples."""
        self.arguments = {
            "source_locations": self.places[:, None],
            "receiver_locations": torch.tensor(nodes).repeat(len(places), 1, 1),
            "accuracy": order,
            "pml_width": 0,
            "pml_freq": 1.0,  # unused, but Deepwave would infer it in every call
            "boundary": "free",
            "max_vel": survey.fastest,
            "courant_number": 0.99 * courant,
            "model_gradient_sampling_interval": gradient_stride,
            "check_output_finite": False,
        }

    def flux(self, speed):
        """Sensors × shots × time levels."""
        # Deepwave solves W_tt = c² (ΔW − f).
        strength = -1 / (self.h * speed[self.places[:, 0], self.places[:, 1]]) ** 2
        waves = deepwave.scalar(
            speed,
            self.h,
            self.time_step,
            source_amplitudes=strength[:, None, None] * self.signal,
            **self.arguments,
        ).receiver_amplitudes
        shots, nodes, steps = waves.shape
        flux = self.to_flux @ waves.transpose(0, 1).reshape(nodes, -1)
        return flux.reshape(-1, shots, steps)


def flux_weights(sensors, cells, order):
    """The interior nodes to record, and the matrix from W there to each sensor's outward flux."""
    weights = np.zeros((len(sensors), cells - 1, cells - 1))
    for weight, sensor in zip(weights, sensors, strict=True):
        normal = int(sensor[1] in (0, 1))
        across = np.zeros(cells - 1)
        across[: order // 2] = -2 * cells * np.array(SLOPES[order])
        factors = across[::-1] if sensor[normal] else across, _along(sensor[1 - normal], cells)
        weight[:] = np.outer(*factors[:: -1 if normal else 1])
    used = np.abs(weights).max(axis=0) > 0
    return np.argwhere(used), weights[:, used]


def _along(place, cells):
    """Interpolation from the interior nodes of a side, by a Kaiser-windowed sinc and its images."""
    reach, shape = 4, 6.3

    def kernel(distance):
        window = np.i0(shape * np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0))) / np.i0(shape)
        return np.sinc(distance) * window * (np.abs(distance) < reach)

    nodes, at = np.arange(1, cells), place * cells
    weights = kernel(nodes - at) - kernel(nodes + at) - kernel(2 * cells - nodes - at)
    return weights.round(9)  # a sensor on a node needs that node alone
