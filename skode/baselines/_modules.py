"""The thesis's reference networks, which have no ODE."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import Decoder, NetOutput, at_last_grid_point


class DenseNet(nn.Module):
    """A feed-forward network of the time features at each lead, the lead, and the origin."""

    def __init__(self, n_features: int, hidden_dims: Sequence[int], n_outputs: int) -> None:
        super().__init__()
        self.layers = Decoder(n_features, hidden_dims, n_outputs, "gelu")

    def forward(self, windows: Windows[Tensor]) -> NetOutput:
        origin = windows.origin_feat.values[:, None].expand(-1, windows.lead.shape[1], -1)
        features = torch.cat([windows.future_feat.values, windows.lead_decay, origin], -1)
        return NetOutput(*self.layers(features))


class EncoderDecoderLSTM(nn.Module):
    """One LSTM reads the context, and a second goes on from its state over the time features."""

    def __init__(
        self, n_past: int, n_inputs: int, width: int, n_layers: int, n_outputs: int
    ) -> None:
        super().__init__()
        self.encoder = nn.LSTM(n_past, width, n_layers, batch_first=True)
        # A constant input lets the decoder run where there is no covariate and no season.
        self.decoder = nn.LSTM(n_inputs + 1, width, n_layers, batch_first=True)
        self.head = Decoder(width + n_inputs, [width], n_outputs, "gelu")

    def forward(self, windows: Windows[Tensor]) -> NetOutput:
        past, state = self.encoder(windows.past_feat.values)
        inputs = nn.functional.pad(windows.future_feat_grid.values, (0, 1), value=1)
        future, _ = self.decoder(inputs, state)
        summary, _ = at_last_grid_point(torch.cat([past[:, -1:], future], 1), windows.lead)
        return NetOutput(*self.head(torch.cat([summary, windows.future_feat.values], -1)))
