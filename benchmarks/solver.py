"""The solver, forward and backward, against torchdiffeq and diffrax, on one core."""

import os
import statistics
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import torch
import torchdiffeq

from benchmarks.report import print_table
from skode.nn._fields import MLPField
from skode.solve._solver import Solver

# (batch, state, hidden, steps): the speed required, as a multiple of torchdiffeq's
CASES = {(50, 6, 20, 100): 20, (64, 16, 32, 100): 11, (64, 16, 64, 100): 5, (256, 32, 128, 24): 1.4}
ROUNDS = 15

Job = Callable[[], float]


def fused_job(field: MLPField, z0: torch.Tensor, n_steps: int) -> Job:
    solver, steps = Solver("rk4", "fused"), torch.full((len(z0), n_steps), 1 / n_steps)
    return lambda: gradient_norm(field, solver.solve(field, z0, steps))


def torchdiffeq_job(field: MLPField, z0: torch.Tensor, n_steps: int) -> Job:
    """One plain call of odeint on a plain Sequential: none of skode's own wrapping is timed."""
    first, second, last = field.layers
    network = torch.nn.Sequential(first, torch.nn.Tanh(), second, torch.nn.Tanh(), last)
    times = torch.linspace(0, 1, n_steps + 1)
    return lambda: gradient_norm(
        field, torchdiffeq.odeint(lambda _, z: network(z), z0, times, method="rk4")
    )


def gradient_norm(field: MLPField, path: torch.Tensor) -> float:
    first, *_ = torch.autograd.grad(path.square().mean(), list(field.parameters()))
    return float(first.norm())


def diffrax_job(field: MLPField, z0: torch.Tensor, n_steps: int) -> Job:
    """The same rule, compiled by jit, with a checkpoint at every step so that none is redone."""
    import diffrax
    import jax
    import numpy as np

    class ThreeEighths(diffrax.AbstractERK):
        tableau = diffrax.ButcherTableau(
            a_lower=(np.array([1 / 3]), np.array([-1 / 3, 1]), np.array([1.0, -1, 1])),
            b_sol=np.array([1, 3, 3, 1]) / 8,
            b_error=np.zeros(4),
            c=np.array([1 / 3, 2 / 3, 1]),
        )
        interpolation_cls = diffrax.ThirdOrderHermitePolynomialInterpolation.from_k

        def order(self, terms: Any) -> int:
            return 4

    def slope(_: Any, z: Any, layers: Any) -> Any:
        for weight, bias in layers[:-1]:
            z = jax.numpy.tanh(z @ weight.T + bias)
        return z @ layers[-1][0].T + layers[-1][1]

    def loss(layers: Any, start: Any) -> Any:
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(slope),
            ThreeEighths(),
            t0=0.0,
            t1=1.0,
            dt0=None,
            y0=start,
            args=layers,
            saveat=diffrax.SaveAt(t0=True, steps=True),
            stepsize_controller=diffrax.StepTo(jax.numpy.linspace(0, 1, n_steps + 1)),
            adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=n_steps),
            max_steps=n_steps,
        )
        return (solution.ys**2).mean()

    layers = [
        [jax.numpy.asarray(tensor.detach().numpy()) for tensor in layer.parameters()]
        for layer in field.layers
    ]
    gradient, start = jax.jit(jax.grad(loss)), jax.numpy.asarray(z0.numpy())
    return lambda: float(np.linalg.norm(gradient(layers, start)[0][0]))


def median_seconds(jobs: dict[str, Job]) -> dict[str, float]:
    """The jobs take turns, so that changes in the machine's load affect all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            job()
            start = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def peak_flops(size: int = 1536) -> float:
    """The better of torch's and NumPy's rates on a large matrix product."""
    from threadpoolctl import threadpool_limits

    a = torch.randn(size, size)
    b = a.numpy().copy()
    with threadpool_limits(1):
        seconds = median_seconds({"torch": lambda: (a @ a)[0, 0], "numpy": lambda: (b @ b)[0, 0]})
    return 2 * size**3 / min(seconds.values())


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    torch.set_num_threads(1)
    torch.manual_seed(0)
    peak, rows = peak_flops(), []
    for (batch, state, hidden, n_steps), required in CASES.items():
        problem = (MLPField(state, 0, (hidden, hidden), "tanh"), torch.randn(batch, state), n_steps)
        jobs = {
            "torchdiffeq": torchdiffeq_job(*problem),
            "diffrax": diffrax_job(*problem),
            "fused": fused_job(*problem),
        }
        for name, job in jobs.items():
            torch.testing.assert_close(job(), jobs["torchdiffeq"](), rtol=1e-3, atol=0, msg=name)
        seconds = median_seconds(jobs)
        # Three products per layer (value, state gradient, weight gradient) at each of four stages.
        weights = sum(a * b for a, b in pairwise((state, hidden, hidden, state)))
        flops = 2 * 3 * 4 * n_steps * batch * weights / seconds["fused"]
        rows.append(
            {
                "Batch, state, hidden, steps": f"{batch}, {state}, {hidden}, {n_steps}",
                "torchdiffeq, ms": f"{1000 * seconds['torchdiffeq']:.0f}",
                "diffrax": f"{seconds['torchdiffeq'] / seconds['diffrax']:.1f}",
                "Fused": f"{seconds['torchdiffeq'] / seconds['fused']:.1f}",
                "Required": f"{required}",
                "GFLOP/s": f"{flops / 1e9:.0f} ({flops / peak:.0%} of {peak / 1e9:.0f})",
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
