"""Trains the network of the overread with PyTorch, and writes it as plain arrays."""

import math
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from isoline_plugins.detectors.overread import network
from isoline_plugins.detectors.overread.classes import FRAME, HEADS, MEASURES
from training.data.manifest import Data
from training.models import saving
from training.strips.corpus import Material, Windows

WIDTHS = 32, 48, 64, 96
ATTENTION_WIDTH = 64
BATCH, LEARNING_RATE, DECAY = 32, 4e-3, 0.04
ROUNDS, STEPS, WINDOWS = 2, 16_000, 130_000  # each round has windows of its own
# A beat or a P-wave fills few frames, and a rhythm many.
WEIGHTS = 6.0, 4.0, 0.9, 1.0, 0.6
MEASURES_WEIGHT = 0.1


class Layer(nn.Module):
    """A convolution over frames. Its normalisation is folded into its weights when it is saved."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        taps: int = 1,
        stride: int = 1,
        dilation: int = 1,
        *,
        is_normalised: bool = True,
    ) -> None:
        super().__init__()
        self._shape = outputs, 1, taps, inputs
        self._steps = (1, stride), (0, (dilation * (taps - 1) + 1 - stride) // 2), (1, dilation)
        self.weight = nn.Parameter(
            torch.randn(outputs, taps * inputs) / math.sqrt(3 * taps * inputs)
        )
        self.normalise = nn.BatchNorm2d(outputs) if is_normalised else None
        self.bias = None if is_normalised else nn.Parameter(torch.zeros(outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Take and return (windows, frames, channels)."""
        # Two dimensions with the channels last are much the fastest on a processor.
        x, weight = (t.permute(0, 3, 1, 2) for t in (x[:, None], self.weight.view(self._shape)))
        x = functional.conv2d(x, weight, self.bias, *self._steps)
        return (self.normalise(x) if self.normalise else x).permute(0, 2, 3, 1)[:, 0]

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights as (taps, inputs, outputs), and the biases."""
        weight, bias = self.weight.view(self._shape)[:, 0].permute(1, 2, 0), self.bias
        if norm := self.normalise:
            scale = norm.weight / (norm.running_var + norm.eps).sqrt()
            weight, bias = weight * scale, norm.bias - norm.running_mean * scale
        return weight.detach().numpy(), bias.detach().numpy()


class Trainee(nn.ModuleDict):
    """The layers of `network.Network`, under the same names."""

    def __init__(self) -> None:
        lowest, layers = WIDTHS[-1], {"down0": Layer(FRAME + 1, WIDTHS[0], 5)}
        for level, width in enumerate(WIDTHS[:-1]):
            layers[f"before{level}"] = Layer(width, width, 5)
            layers[f"down{level + 1}"] = Layer(width, WIDTHS[level + 1], 4, stride=2)
            layers[f"up{level}"] = Layer(WIDTHS[level + 1], 2 * width)
            layers[f"after{level}"] = Layer(width, width, 3)
        for layer, dilation in enumerate(network.DILATIONS):
            layers[f"dilated{layer}"] = Layer(lowest, lowest, 3, dilation=dilation)
        for layer in network.ATTENDING:
            layers[f"ask{layer}"] = Layer(lowest, 3 * ATTENTION_WIDTH)
            layers[f"answer{layer}"] = Layer(ATTENTION_WIDTH, lowest, is_normalised=False)
        outputs = sum(map(len, HEADS)) + len(MEASURES)
        super().__init__(layers | {"heads": Layer(WIDTHS[0], outputs, is_normalised=False)})

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Do as `network.Network.read` does, after its input is made."""
        skipped = []
        for level in range(network.LEVELS):
            x = self[f"down{level}"](x).relu()
            skipped.append(x := x + self[f"before{level}"](x).relu())
        x = self[f"down{network.LEVELS}"](x).relu()
        for layer in range(len(network.DILATIONS)):
            x = x + self[f"dilated{layer}"](x).relu()
            if layer in network.ATTENDING:
                asked = self[f"ask{layer}"](x).unflatten(2, (3, network.ATTENTION_HEADS, -1))
                # PyTorch's own attention is several times slower on a processor.
                queries, keys, values = asked.permute(2, 0, 3, 1, 4)
                answers = (queries * queries.shape[3] ** -0.5 @ keys.mT).softmax(dim=3) @ values
                x = x + self[f"answer{layer}"](answers.transpose(1, 2).flatten(2))
        for level in reversed(range(network.LEVELS)):
            x = self[f"up{level}"](x).reshape(skipped[level].shape) + skipped[level]
            x = x + self[f"after{level}"](x).relu()
        return self["heads"](x)

    def save(self, file: Path) -> None:
        """Write the weights at half precision, which halves the file and changes no verdict."""
        arrays = {}
        for name, layer in self.items():
            arrays[name], arrays[f"{name}_bias"] = (a.astype("f2") for a in layer.arrays())
        np.savez_compressed(file, **arrays)


def losses(outputs: torch.Tensor, classes: torch.Tensor, measures: torch.Tensor) -> torch.Tensor:
    """Return for each head how unlikely the allowed classes were, and last the measures' error."""
    *logits, measured = (
        outputs.transpose(1, 2).float().contiguous().split([*map(len, HEADS), len(MEASURES)], dim=1)
    )
    found = []
    for head, own in enumerate(logits):
        bits = torch.arange(own.shape[1], dtype=torch.uint8)[:, None]
        allowed = (classes[:, head, None] >> bits) & 1
        found.append(-((own.softmax(dim=1) * allowed).sum(dim=1) + 1e-7).log().mean())
    is_known = measures.isfinite()
    errors = (measured - measures.nan_to_num()).abs() * is_known
    return torch.stack([*found, errors.sum() / is_known.sum().clamp(min=1)])


def train(data: Data) -> None:
    """Write the network."""
    plan = (1, 4, 400) if data.is_trial else (ROUNDS, STEPS, WINDOWS)
    teach(Material.gather(data), data, *plan).save(saving.destination(network.MODEL, data))


def teach(material: Material, data: Data, rounds: int, steps: int, windows: int) -> Trainee:
    """Return a network that has learned for so many rounds of so many steps."""
    torch.manual_seed(0)
    torch.set_num_threads(1)  # so that the result does not depend on the cores
    trainee, random = Trainee(), np.random.default_rng(31)
    optimisers = _optimisers(trainee)
    weights, recent, begun_s = torch.tensor([*WEIGHTS, MEASURES_WEIGHT]), [], time.monotonic()
    is_half_fast = torch.cpu._is_avx512_bf16_supported()
    for turn in range(rounds):
        corpus = Windows.make(material, data, windows, turn)
        for step in range(turn * steps, (turn + 1) * steps):
            rate = LEARNING_RATE * min((step + 1) / 200, 1 - step / (rounds * steps))
            frames, *truth = map(torch.from_numpy, corpus.batch(BATCH, random))
            with torch.autocast("cpu", enabled=is_half_fast):
                outputs = trainee(frames)
            each = losses(outputs, *truth)
            trainee.zero_grad()
            (each @ weights).backward()
            nn.utils.clip_grad_norm_(trainee.parameters(), 1.0)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
            recent.append(each.detach().numpy())
            if len(recent) == 1000:
                taken_s, means, recent = time.monotonic() - begun_s, np.mean(recent, axis=0), []
                print(f"Step {step + 1}, {taken_s:.0f} s: losses {means.round(4)}", flush=True)
    return trainee


def _optimisers(trainee: Trainee) -> list[torch.optim.Optimizer]:
    """Return Muon for the inner matrices, and Adam for the rest."""
    inner = [layer.weight for name, layer in trainee.items() if name not in ("down0", "heads")]
    rest = [own for own in trainee.parameters() if all(own is not matrix for matrix in inner)]
    return [
        torch.optim.Muon(inner, weight_decay=DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, weight_decay=0, fused=True),
    ]
