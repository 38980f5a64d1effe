"""EEGNet's layers, in torch."""

import torch
from torch import nn
from torch.nn import functional

from calibration_free.decoders.eegnet.settings import SAMPLES, EegnetSettings


class EegnetNetwork(nn.Module):
    """Temporal, depthwise spatial and separable convolutions, then one dense layer."""

    def __init__(self, n_channels: int, n_classes: int, settings: EegnetSettings) -> None:
        super().__init__()
        f1, maps, f2 = settings.f1, settings.f1 * settings.d, settings.f2
        self.temporal = nn.Linear(settings.kernel, f1, bias=False)
        self.temporal_norm = nn.BatchNorm1d(f1)
        self.spatial = nn.Parameter(torch.randn(f1, settings.d, n_channels) / n_channels**0.5 / 2)
        self.spatial_norm = nn.BatchNorm1d(maps)
        self.rest = nn.Sequential(
            nn.Dropout(settings.dropout),
            nn.ZeroPad1d((7, 8)),
            nn.Conv1d(maps, maps, 16, groups=maps, bias=False),
            nn.Conv1d(maps, f2, 1, bias=False),
            nn.BatchNorm1d(f2),
            nn.ELU(),
            nn.AvgPool1d(8),
            nn.Dropout(settings.dropout),
            nn.Flatten(),
        )
        self.dense = nn.Linear(f2 * (SAMPLES // 32), n_classes)

    def forward(self, signals: torch.Tensor) -> torch.Tensor:
        """Turn (batch, n_channels, SAMPLES) into logits, (batch, n_classes)."""
        # Both first convolutions are written as matrix products, which a CPU does much faster.
        (batch, n_channels, _), (f1, kernel) = signals.shape, self.temporal.weight.shape
        taps = functional.pad(self.temporal.weight.flip(1), (SAMPLES, SAMPLES))
        first = kernel // 2 + 1
        shifted = taps.unfold(1, SAMPLES, 1)[:, first : first + SAMPLES]
        backwards = signals.flip(2).transpose(0, 1).reshape(1, -1, SAMPLES).expand(f1, -1, -1)
        bands = self.temporal_norm((backwards @ shifted).view(1, f1, -1))
        maps = (self.spatial @ bands.view(f1, n_channels, -1)).view(1, -1, batch * SAMPLES)
        maps = functional.elu(self.spatial_norm(maps)).view(-1, batch, SAMPLES)
        return self.dense(self.rest(functional.avg_pool1d(maps, 4).transpose(0, 1)))

    @torch.no_grad()
    def constrain(self, *_: object) -> None:
        """Apply EEGNet's limits on the norms of the spatial filters and of the last layer."""
        self.spatial.flatten(0, 1).renorm_(2, 0, 1.0)
        self.dense.weight.renorm_(2, 0, 0.25)
