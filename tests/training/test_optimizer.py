import torch

from skode.training._optimizer import AdamW


def test_the_updates_are_those_of_torchs_adamw_with_skipped_steps_and_a_late_parameter():
    start, gradients = torch.randn(3, 5), torch.randn(8, 3, 5)
    results = []
    for kind in AdamW, torch.optim.AdamW:
        a, b, late = parameters = [row.clone().requires_grad_() for row in start]
        groups = [{"params": [a, late]}, {"params": [b], "weight_decay": 0.3}]
        optimizer = kind(groups, lr=0.1, fused=True)
        for step, gradient in enumerate(gradients):
            a.grad, b.grad, late.grad = *gradient[:2], gradient[2] if step > 3 else None
            optimizer.param_groups[0]["lr"] *= 0.8
            if kind is AdamW and step in (0, 5):
                optimizer.found_inf = torch.ones(())
                optimizer.step()
                optimizer.found_inf = torch.zeros(())
            optimizer.step()
        results.append(torch.stack(parameters))
    assert torch.equal(*results)
    assert (results[0] != start).all()
