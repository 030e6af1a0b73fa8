"""torch's AdamW, without the bookkeeping that it repeats at every step."""

from typing import Any

import torch


class AdamW(torch.optim.AdamW):
    """Calls the fused update directly, once every parameter with a gradient has its state."""

    def step(self, closure: Any = None) -> Any:
        groups = [[p for p in group["params"] if p.grad is not None] for group in self.param_groups]
        is_ready = all(p in self.state for parameters in groups for p in parameters)
        if closure is not None or not is_ready or not self.defaults["fused"]:
            return super().step(closure)
        for group, parameters in zip(self.param_groups, groups, strict=True):
            if parameters:
                self._update(group, parameters)
        return None

    @torch.no_grad()
    def _update(self, group: dict[str, Any], parameters: list[Any]) -> None:
        states = [self.state[parameter] for parameter in parameters]
        steps = [state["step"] for state in states]
        torch._foreach_add_(steps, [torch.ones_like(steps[0])] * len(steps))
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
        )
