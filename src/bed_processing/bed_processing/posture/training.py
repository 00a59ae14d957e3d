"""Trains the network. This is the only module that needs PyTorch."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Values
from bed_processing.posture.augment import Augmenter, canvases
from bed_processing.posture.datasets import Frames
from bed_processing.posture.network import CLASSES, LAYERS, MIRRORED, Network
from bed_processing.posture.picture import CHANNELS

# A batch is this many mats, each with this many bodies and things.
MATS, BODIES, THINGS = 4, 23, 1
LEARNING_RATE = 6e-3
WEIGHT_DECAY = 0.05
# Keeps the probabilities from running to 1, so that doubt stays visible.
LABEL_SMOOTHING = 0.05
# How much likelier a flat pose is drawn than one on wedges or a raised backrest.
FLAT_WEIGHT = 2.5


def train_network(sets: Sequence[Frames], steps: int, seed: int = 0) -> Network:
    """Fit the network to variations of the lying frames of `sets`."""
    torch = _torch()
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    sets = [lying for frames in sets if len((lying := frames.lying()).poses)]
    if not sets:
        raise InputError("the training data hold no frame of a lying person")
    images = np.concatenate([canvases(frames) for frames in sets])
    labels = np.array([CLASSES.index(pose) for frames in sets for pose in frames.poses])
    draws = rng.choice(len(labels), (steps, MATS, BODIES), p=_chances(sets, labels))
    model = _model(torch).to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(
        model.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.15
    )
    augmenter = Augmenter(rng)
    # Twice as fast where the processor has it, and far slower where it is emulated.
    halved = bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())
    for draw in draws:
        groups = [_group(images[chosen], labels[chosen], augmenter, rng) for chosen in draw]
        batch, wanted = (
            torch.from_numpy(np.concatenate(part)) for part in zip(*groups, strict=True)
        )
        with torch.autocast("cpu", enabled=halved):
            scores = model(batch.permute(0, 3, 1, 2))
        loss = torch.nn.functional.cross_entropy(
            scores.float(), wanted, label_smoothing=LABEL_SMOOTHING
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return _exported(model)


def _torch() -> Any:
    try:
        import torch
    except ImportError:
        raise InputError("training the posture network needs PyTorch: pip install torch") from None
    return torch


def _chances(sets: Sequence[Frames], labels: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give every posture the same chance, and a mat one that grows slowly with its takes."""
    takes = {(frames.source, frames.person, take) for frames in sets for take in frames.takes}
    # Simulated imprints are unlimited, so their number must not count.
    per_source = {name: min(n, 700) for name, n in Counter(take[0] for take in takes).items()}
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
    images: Values, labels: NDArray[np.int64], augmenter: Augmenter, rng: np.random.Generator
) -> tuple[Values, NDArray[np.int64]]:
    mirror = rng.random(len(labels)) < 0.5
    images = np.where(mirror[:, None, None], images[:, :, ::-1], images)
    labels = np.where(mirror, MIRRORED[labels], labels)
    shown = augmenter.pictures(np.concatenate([images, augmenter.things(THINGS)]))
    return shown, np.concatenate([labels, np.full(THINGS, len(CLASSES) - 1)])


def _model(torch: Any) -> Any:
    nn, layers, inputs = torch.nn, [], CHANNELS
    for outputs, stride in LAYERS:
        convolution = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
        layers += [convolution, nn.BatchNorm2d(outputs, momentum=0.03), nn.ReLU(inplace=True)]
        inputs = outputs
    head = nn.Linear(inputs, len(CLASSES))
    return nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), head)


def _exported(model: Any) -> Network:
    """Fold each batch normalisation into the layer before it."""
    tensors = {"head": model[-1].weight.T, "head_bias": model[-1].bias}
    for index in range(len(LAYERS)):
        convolution, norm = model[3 * index], model[3 * index + 1]
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        tensors[f"kernel{index}"] = convolution.weight.permute(2, 3, 1, 0).flatten(0, 2) * gain
        tensors[f"bias{index}"] = norm.bias - norm.running_mean * gain
    return Network({name: tensor.detach().numpy().copy() for name, tensor in tensors.items()})
