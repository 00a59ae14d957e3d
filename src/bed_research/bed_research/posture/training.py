"""Trains the network. This is the only module that needs PyTorch."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError, refusing
from bed_common.samples import Values
from bed_processing.posture.network import CLASSES, MIRRORED, Network
from bed_processing.posture.picture import CHANNELS, PICTURE_VERSION
from bed_research.posture.augment import Augmenter, Extent, canvases
from bed_research.posture.bodies import drawn_frames
from bed_research.posture.datasets import SIMULATED, Frames

# Channels, kernel side and stride of each layer.
LAYERS = ((24, 5, 2), (32, 3, 1), (48, 3, 2), (48, 3, 1), (64, 3, 2), (64, 3, 1))
# A batch is these mats, each with this many bodies and things.
MATS = (Extent.TRUNK_MAT, Extent.TRUNK_MAT, Extent.WHOLE, Extent.PART, Extent.PART)
BODIES, THINGS = 23, 1
# The kernels take orthogonalised steps (Muon), which learn more per picture; the rest use AdamW.
KERNEL_RATE, OTHER_RATE = 0.04, 8e-3
MOMENTUM = 0.9
WEIGHT_DECAY = 0.05
WARM_UP_SHARE = 0.04
# Muon's Newton-Schulz polynomial, which drives every singular value towards 1.
NEWTON_SCHULZ, NEWTON_SCHULZ_STEPS = (3.4445, -4.775, 2.0315), 4
# Keeps the probabilities from running to 1, so that doubt stays visible.
LABEL_SMOOTHING = 0.05
# How much likelier a flat pose is drawn than one on wedges or a raised backrest.
FLAT_WEIGHT = 2.5
# The drawn bodies that join any training; a short one has no use for so many.
MOST_DRAWN, DRAWN_PER_STEP = 6000, 5
# A set counts as this many takes at most, since made-up imprints are unlimited. The virtual bed's
# differ little from each other.
MOST_TAKES, MOST_SIMULATED_TAKES = 900, 200
# Smoothed labels and hard variations leave the network less sure than it is right. Its scores are
# multiplied by this (temperature scaling), which gave the least log loss on people left out.
SHARPNESS = 1.5


def train_network(sets: Sequence[Frames], steps: int, seed: int = 0) -> Network:
    """Fit the network to variations of the lying frames of `sets`, and of drawn bodies."""
    torch = _torch()
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    sets = [lying for frames in sets if len((lying := frames.lying()).poses)]
    if not sets:
        raise InputError("the training data hold no frame of a lying person")
    sets.append(drawn_frames(min(MOST_DRAWN, DRAWN_PER_STEP * steps)))
    images = np.concatenate([canvases(frames) for frames in sets])
    labels = np.array([CLASSES.index(pose) for frames in sets for pose in frames.poses.tolist()])
    draws = rng.choice(len(labels), (steps, len(MATS), BODIES), p=_chances(sets, labels))
    model = _model(torch).to(memory_format=torch.channels_last)
    kernels = [weights for weights in model.parameters() if weights.ndim == 4]
    momenta = [torch.zeros_like(kernel) for kernel in kernels]
    others = [weights for weights in model.parameters() if weights.ndim != 4]
    optimiser = torch.optim.AdamW(others, OTHER_RATE, weight_decay=WEIGHT_DECAY)
    augmenter = Augmenter(rng)
    for step, draw in enumerate(draws):
        groups = [
            _group(images[chosen], labels[chosen], extent, augmenter, rng)
            for chosen, extent in zip(draw, MATS, strict=True)
        ]
        batch, wanted = (
            torch.from_numpy(np.concatenate(part)) for part in zip(*groups, strict=True)
        )
        loss = torch.nn.functional.cross_entropy(
            model(batch.permute(0, 3, 1, 2)), wanted, label_smoothing=LABEL_SMOOTHING
        )
        model.zero_grad()
        loss.backward()
        pace = min((step + 1) / (WARM_UP_SHARE * steps), 1 - step / steps)
        optimiser.param_groups[0]["lr"] = pace * OTHER_RATE
        optimiser.step()
        with torch.no_grad():
            for kernel, momentum in zip(kernels, momenta, strict=True):
                _step_kernel(kernel, momentum, pace * KERNEL_RATE)
    return _exported(model)


def _step_kernel(kernel: Any, momentum: Any, rate: float) -> None:
    # torch.optim.Muon takes no kernels, and works in bfloat16, which most processors emulate.
    momentum.lerp_(kernel.grad, 1 - MOMENTUM)
    change = kernel.grad.lerp(momentum, MOMENTUM).flatten(1)
    change = change / (change.norm() + 1e-7)
    first, third, fifth = NEWTON_SCHULZ
    for _ in range(NEWTON_SCHULZ_STEPS):
        square = change @ change.T
        change = first * change + (third * square + fifth * square @ square) @ change
    kernel.sub_(change.view(kernel.shape), alpha=rate)
    # Batch normalisation ignores a kernel's scale, so a fixed one keeps the rate's meaning.
    kernel.mul_(len(kernel) ** 0.5 / kernel.norm())


def _torch() -> Any:
    with refusing("training the posture network needs PyTorch: pip install torch", ImportError):
        import torch
    return torch


def _chances(sets: Sequence[Frames], labels: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give every posture the same chance, and a mat one that grows slowly with its takes."""
    takes = {(frames.source, frames.person, take) for frames in sets for take in frames.takes}
    per_source = {
        name: min(n, MOST_SIMULATED_TAKES if name == SIMULATED else MOST_TAKES)
        for name, n in Counter(take[0] for take in takes).items()
    }
    sources = np.array([frames.source for frames in sets for _ in frames.poses])
    chances = np.where(np.concatenate([frames.flat for frames in sets]), FLAT_WEIGHT, 1.0)
    for source, count in per_source.items():
        for label in np.unique(labels[sources == source]):
            chosen = (sources == source) & (labels == label)
            chances[chosen] *= np.sqrt(count) / chances[chosen].sum()
    for label in np.unique(labels):
        chances[labels == label] /= chances[labels == label].sum()
    return np.asarray(chances / chances.sum())


def _group(
    images: Values,
    labels: NDArray[np.int64],
    extent: Extent,
    augmenter: Augmenter,
    rng: np.random.Generator,
) -> tuple[Values, NDArray[np.int64]]:
    mirror = rng.random(len(labels)) < 0.5
    images = np.where(mirror[:, None, None], images[:, :, ::-1], images)
    labels = np.where(mirror, MIRRORED[labels], labels)
    shown = augmenter.pictures(np.concatenate([images, augmenter.things(THINGS)]), extent)
    return shown, np.concatenate([labels, np.full(THINGS, len(CLASSES) - 1)])


def _model(torch: Any) -> Any:
    nn, layers, inputs = torch.nn, [], CHANNELS
    for outputs, side, stride in LAYERS:
        convolution = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
        layers += [convolution, nn.BatchNorm2d(outputs, momentum=0.03), nn.ReLU(inplace=True)]
        inputs = outputs
    head = nn.Linear(inputs, len(CLASSES))
    return nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), head)


def _exported(model: Any) -> Network:
    """Fold each batch normalisation into the layer before it."""
    tensors = {"head": SHARPNESS * model[-1].weight.T, "head_bias": SHARPNESS * model[-1].bias}
    for index in range(len(LAYERS)):
        convolution, norm = model[3 * index], model[3 * index + 1]
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        tensors[f"kernel{index}"] = convolution.weight.permute(2, 3, 1, 0) * gain
        tensors[f"bias{index}"] = norm.bias - norm.running_mean * gain
    arrays = {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}
    arrays["strides"] = np.array([layer[2] for layer in LAYERS], np.float32)
    return Network({**arrays, "picture": np.array(PICTURE_VERSION, np.float32)})
