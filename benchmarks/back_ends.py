"""A whole fit with backend="torchdiffeq" against the fused back end, on one thread."""

import time
from itertools import product
from pathlib import Path

from benchmarks.jobs import run_all
from benchmarks.report import print_table
from benchmarks.tasks import load_task, parser
from skode import LatentODERegressor, ODELSTMForecaster

MODELS = {"ODELSTMForecaster": ODELSTMForecaster, "LatentODERegressor": LatentODERegressor}


def run(folder: Path, name: str, model: str) -> dict[str, tuple[float, int]]:
    """The CPU seconds and the epochs of each back end."""
    task, result = load_task(folder, name), {}
    for backend, n_rows in (("warm-up", 50), ("fused", task.first), ("torchdiffeq", task.first)):
        estimator = MODELS[model](
            horizon=24, backend=backend.replace("warm-up", "fused"), random_state=0
        )
        start = time.process_time()
        estimator.fit(X=task.X[:n_rows], y=task.y[:n_rows])
        result[backend] = time.process_time() - start, len(estimator.history_)
    return result


def main() -> None:
    options = parser(__doc__, ["load"]).parse_args()
    results = run_all(run, product([options.data], options.tasks, MODELS), options.jobs)
    print_table(
        [
            {"Model": model}
            | {key: "{:.0f} s, {} epochs".format(*times[key]) for key in ("fused", "torchdiffeq")}
            | {"Ratio": f"{times['torchdiffeq'][0] / times['fused'][0]:.1f}"}
            for (_, _, model), times in results.items()
        ]
    )


if __name__ == "__main__":
    main()
