"""The subject-independent supervised autoencoder."""

from calibration_free.decoders.csp.bank_decoder import BankDecoder
from calibration_free.decoders.csp.layers import Layers
from calibration_free.decoders.csp.settings import BankSettings
from calibration_free.decoders.csp.training import BankTrainer
from calibration_free.decoders.sisae.settings import SisaeSettings


class Sisae(BankDecoder):
    """Filter-bank CSP into an autoencoder that is trained together with a classifier on its code.

    From Ayoobi and Banan Sadeghian, "A Subject-Independent Brain-Computer Interface Framework Based
    on Supervised Autoencoder". We depart from it in causal filters, alignment by default, and no
    electrodes that see the eyes. The shipped model departs further: see its card. Only the encoder
    and the classifier are kept, and they run without torch.
    """

    method = "sisae"
    defaults = SisaeSettings()

    @classmethod
    def fit_layers(cls, trainer: BankTrainer) -> tuple[BankSettings, Layers]:
        from calibration_free.decoders.sisae.training import choose_and_fit

        assert isinstance(trainer.settings, SisaeSettings)
        return choose_and_fit(trainer, trainer.settings)
