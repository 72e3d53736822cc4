"""Any network under the Cox partial likelihood, for a Trainer of your own."""

from typing import Any

from survnet.errors import SurvnetError
from survnet.models.cox.network import CoxNet
from survnet.networks.batches import FleetDataModule
from survnet.networks.module import AdamCox


class CoxModule(AdamCox):
    """Trains `network` by Adam on the batches of a `FleetDataModule`.

    It logs `train_loss` and `val_loss`: minus the log partial likelihood per failure. `val_loss` is
    exact over all held-out units, however they are batched. Override `scores` for a network that
    reads a unit's rows in order, or `configure_optimizers` for another optimiser.

    Args:
        network: From (rows, inputs) to (rows, 1). It may have lazy layers.
        learning_rate: Adam's.
        weight_decay: The penalty per failure on half the squared weights.
    """

    def to_model(self, data: FleetDataModule, baseline: Any = "weibull") -> CoxNet:
        """Fit a baseline under the network as it stands, on all of the fleet of `data`.

        Returns:
            A fitted `CoxNet`, which forecasts, saves and can be advised on.
        """
        if type(self).scores is not CoxModule.scores or type(self).forward is not CoxModule.forward:
            raise SurvnetError(
                "A model scores each row alone, by the network's own forward. For a model that "
                "knows a unit's past, use FleetDataModule(history=True)."
            )
        model = CoxNet(
            network=self._untrained[0],
            baseline=baseline,
            learning_rate=self.learning_rate,
            weight_decay=self.weight_decay,
            **{
                name: getattr(data, name)
                for name in ("validation_size", "batch_units", "history", "regimes", "ties", "seed")
            },
        )
        return model.around(self.network, data.fleet, data.prepared)
