"""An ODE block as a regressor of tabular data."""

from torch import Tensor, nn

from skode.nn._heads import NetOutput
from skode.solve._solver import Solver


class ODEBlock(nn.Module):
    """z(0) = lift(x),  dz/dt = field(z) for t in [0, 1],  y = readout(z(1)) + linear(x)"""

    def __init__(
        self,
        lift: nn.Module,
        field: nn.Module,
        readout: nn.Linear,
        linear: nn.Linear | None,
        solver: Solver,
        n_steps: int,
    ) -> None:
        super().__init__()
        self.lift, self.field, self.readout, self.linear = lift, field, readout, linear
        self.solver, self.n_steps = solver, n_steps

    def forward(self, x: Tensor) -> NetOutput:
        steps = x.new_full((len(x), self.n_steps), 1 / self.n_steps)
        point = self.readout(self.solver.solve(self.field, self.lift(x), steps)[:, -1])
        return NetOutput(point if self.linear is None else point + self.linear(x))
