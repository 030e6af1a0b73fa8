"""The gradients of the ODE-RNN and the ODE-LSTM, of which the paper's section 3 argues."""

import copy
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from skorch import NeuralNet
from skorch.callbacks import Callback
from torch import Tensor, nn

from benchmarks.papers.runner import Result

PANELS = {
    "untrained": "d z0 / d first input read, untrained",
    "trained": "d z0 / d first input read, trained",
    "largest norm": "largest gradient of a training step",
}


class GradientWatch(Callback):
    """Keeps the untrained network, the longest contexts, and each step's norm after clipping."""

    def on_train_begin(self, net: NeuralNet, X: Any = None, **_: Any) -> None:
        self.untrained_, self.norms_ = copy.deepcopy(net.module_), []
        self.longest_, _ = X[X.inputs.past_length.argsort(descending=True, stable=True)[:256]]

    def on_grad_computed(self, net: NeuralNet, named_parameters: Any, **_: Any) -> None:
        gradients = [p.grad.ravel() for _, p in named_parameters if p.grad is not None]
        self.norms_.append(torch.cat(gradients).double().norm().item())

    def result(self, trained: nn.Module) -> Result:
        norms = np.array(self.norms_)
        return {
            "untrained": sensitivity(self.untrained_, self.longest_),
            "trained": sensitivity(trained, self.longest_),
            "largest norm": norms[np.isfinite(norms)].max(),
            "not finite": np.sum(~np.isfinite(norms)),
        }


def sensitivity(module: Any, windows: Any) -> float:
    """The median Frobenius norm of the derivative of z0 by the input that the encoder reads first.

    That is the newest, so the derivative passes through every update of the cell. It is computed
    in double precision.
    """
    module = copy.deepcopy(module).double().eval()
    context = windows.past_feat.values.double().requires_grad_()
    summary = module.encoder(context, windows.past_gaps.double(), windows.past_length)
    newest = torch.arange(len(context)), windows.past_length.long() - 1
    rows: list[Tensor] = [
        torch.autograd.grad(part.sum(), context, retain_graph=True)[0][newest]
        for part in module.initial_state(summary)[0].unbind(1)
    ]
    return torch.stack(rows, 1)[..., : windows.n_targets].norm(dim=(1, 2)).median().item()


def draw(results: dict[tuple[int, str], Result]) -> Figure:
    """From the result for each length and model."""
    lengths, models = (list(dict.fromkeys(keys)) for keys in zip(*results, strict=True))
    picture = Figure(figsize=(11, 3.6), dpi=80, layout="constrained")
    for axes, (name, title) in zip(picture.subplots(1, 3), PANELS.items(), strict=True):
        for model, style in zip(models, ("o-", "s-", "x--"), strict=True):
            axes.semilogy(lengths, [results[n, model][name] for n in lengths], style, label=model)
        axes.set(title=title, xlabel="points in the sequence", xticks=lengths)
    picture.legend(handles=axes.lines, loc="outside lower center", ncols=3, frameon=False)
    return picture
