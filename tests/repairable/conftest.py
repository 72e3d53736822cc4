import pytest

import survnet


@pytest.fixture(scope="session")
def lhd(data):
    return survnet.read_fleet(
        data / "repairable/lhd_hydraulic.csv",
        time="cumulative_time_h",
        unit="machine",
        all_failed=True,
        covariates=[],
    )
