import pytest

from survnet import SurvnetError, Weibull
from survnet.maintenance import confusion_matrix, cost_curves
from tests.helpers import life_data


def test_a_case_worked_by_hand(pumps):
    model = Weibull().fit(pumps)
    # At 0.1, 1 and 2 scales, reliability is above 0.9, exactly 1/e, and below 0.2.
    ages = [share * model.scale_ for share in (0.1, 0.1, 1, 1, 2)]
    matrix = confusion_matrix(model, life_data(ages, [1, 0, 1, 0, 1]), [0.2, 0.5])
    assert matrix.to_numpy().tolist() == [[0.2, 1, 0, 2, 2], [0.5, 2, 1, 1, 1]]
    blind = matrix.assign(tp=0, fp=0, fn=3, tn=2)
    costs = cost_curves({"blind": blind, "model": matrix}, [10])
    assert list(costs["cost"]) == [30, 30, 21, 13]
    assert list(costs["saving"]) == [0, 0, 9, 17]
    with pytest.raises(SurvnetError, match="between 0 and 1"):
        confusion_matrix(model, pumps, [90])
