"""The update of the weights: gradient clipping and AdamW, neither of which waits for a GPU."""

from typing import Any

import torch
from torch import Tensor


def clip_gradients(parameters: list[Any], limit: float | None) -> Tensor:
    """Scale gradients down to a norm of `limit`, at a third of torch's cost. Gives their norm."""
    gradients = [gradient for parameter in parameters if (gradient := parameter.grad) is not None]
    if not gradients:
        return parameters[0].new_zeros(())
    norm: Tensor = torch.cat([gradient.reshape(-1) for gradient in gradients]).norm()
    if limit is not None:
        torch._foreach_mul_(gradients, (limit / norm).clamp(max=1))
    return norm


class AdamW(torch.optim.AdamW):
    """Calls the fused update directly, once every parameter with a gradient has its state.

    A step changes nothing while `found_inf` is 1, as under torch's `GradScaler`.
    """

    found_inf: Tensor | None = None

    def step(self, closure: Any = None) -> Any:
        if not self.defaults["fused"]:
            is_skipped, self.found_inf = self.found_inf, None
            return None if is_skipped else super().step(closure)
        groups = [[p for p in group["params"] if p.grad is not None] for group in self.param_groups]
        states = [[self.state.get(parameter) for parameter in group] for group in groups]
        if closure is not None or not all(map(all, states)):
            return super().step(closure)
        for group, parameters, of_group in zip(self.param_groups, groups, states, strict=True):
            if parameters:
                self._update(group, parameters, of_group)
        return None

    @torch.no_grad()
    def _update(self, group: dict[str, Any], parameters: list[Any], states: list[Any]) -> None:
        steps = [state["step"] for state in states]
        increment = torch.ones_like(steps[0]) if self.found_inf is None else 1 - self.found_inf
        torch._foreach_add_(steps, [increment] * len(steps))
        torch._fused_adamw_(
            parameters,
            [parameter.grad for parameter in parameters],
            [state["exp_avg"] for state in states],
            [state["exp_avg_sq"] for state in states],
            [],
            steps,
            lr=group["lr"],
            beta1=group["betas"][0],
            beta2=group["betas"][1],
            weight_decay=group["weight_decay"],
            eps=group["eps"],
            amsgrad=False,
            maximize=False,
            found_inf=self.found_inf,
        )
