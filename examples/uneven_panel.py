"""A global model of an irregularly sampled panel of patients, which then forecasts new ones."""

import numpy as np
import pandas as pd

from skode import LatentODERegressor


def simulated_ward(n_patients: int, first_id: int = 0) -> pd.DataFrame:
    """Two days of a fading fever. A row has a temperature or a pulse; some patients lack pulses."""
    rng = np.random.default_rng(first_id)
    patient = np.arange(n_patients).repeat(rng.integers(10, 60, n_patients))
    age, fever = rng.uniform(20, 90, n_patients)[patient], rng.uniform(0, 3, n_patients)[patient]
    hour = rng.uniform(0, 48, len(patient))
    excess = fever * np.exp(-hour / (0.4 * age))
    is_pulse = (rng.random(len(hour)) < 0.6) & (patient % 5 > 0)
    columns = {
        "patient": first_id + patient,
        "hour": hour,
        "age": age,
        "temperature": np.where(is_pulse, np.nan, rng.normal(36.8 + excess, 0.1)),
        "pulse": np.where(is_pulse, rng.normal(70 + 10 * excess, 2), np.nan),
    }
    return pd.DataFrame(columns).sort_values(["patient", "hour"])


def main() -> None:
    keys, vitals = ["patient", "hour", "age"], ["temperature", "pulse"]
    ward, new = simulated_ward(200), simulated_ward(50, first_id=1000)
    model = LatentODERegressor(
        horizon=24, time_column="hour", series_column="patient", max_epochs=4, random_state=0
    ).fit(ward[keys], ward[vitals])

    is_known = new["hour"] < 24
    forecast = model.predict(new[keys], observed=new.loc[is_known, vitals])
    last_value = new[vitals].where(is_known).groupby(new["patient"]).ffill()
    errors = {
        name: (new[vitals] - values)[~is_known].abs().mean()
        for name, values in {"skode": forecast, "last value": last_value}.items()
    }
    print("Mean absolute error on the second day of 50 new patients")
    print(pd.DataFrame(errors).round(2))


if __name__ == "__main__":
    main()
