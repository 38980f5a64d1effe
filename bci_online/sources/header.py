"""What a stream, board or file says about its columns, and which profile to offer for it."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from bci_online.sources.base import Candidate, MappingNeeded, Origin
from bci_online.sources.profiles import GENERIC, Profile, list_profiles
from calibration_free.intake.labels import count_question, is_eeg
from calibration_free.signal.montage import naming_question, standard_name, standard_names


@dataclass(frozen=True)
class StreamColumn:
    """One column as its source describes it. What the source leaves out is empty."""

    label: str = ""
    kind: str = ""  # such as `EEG` or `Trigger`
    unit: str = ""
    microvolts_per_count: float | None = None

    @property
    def maybe_eeg(self) -> bool:
        """False only if the label or the type says that it is something else."""
        return is_eeg(self.label, self.kind)


@dataclass(frozen=True)
class Header:
    """What a stream, board or file says about itself."""

    spec: str  # what `open_source` takes
    name: str
    columns: tuple[StreamColumn, ...]
    sfreq: float  # 0 for a file that states none
    origin: Origin = "live"
    kind: str = ""  # an LSL stream's type
    board: str = ""  # a BrainFlow board's name
    integers: bool = False
    n_labels: int = 0  # that it listed, if those were too many to be given to the columns

    @property
    def eeg_labels(self) -> list[str]:
        """The labels of the columns that could be EEG, as they were sent."""
        return [column.label for column in self.columns if column.maybe_eeg]

    @property
    def electrodes(self) -> list[str]:
        """The standard names among those labels."""
        return [name for name in standard_names(self.eeg_labels) if standard_name(name) == name]

    @property
    def question(self) -> str | None:
        """Why its labels could mean other places, with the remedy; None if they cannot."""
        return count_question(self.n_labels, len(self.columns)) or naming_question(self.eeg_labels)

    @property
    def needs_mapping(self) -> bool:
        """Whether the user must say which electrode each column is."""
        return not self.electrodes or bool(self.question)

    def candidate(self) -> Candidate:
        """Describe it for a list of sources. This reads the profiles from the disk."""
        profile = suggest_profile(self)
        facts = [f"{len(self.columns)} channels"]
        facts += [f"{self.sfreq:g} Hz"] if self.sfreq else []
        facts += [self.origin] if self.origin != "live" else []
        return Candidate(
            self.spec,
            f"{self.name} ({', '.join(facts)})",
            tuple(column.label for column in self.columns),
            self.sfreq or None,
            self.origin,
            profile.name if profile else None,
            self.needs_mapping,
            self.name,
        )


def suggest_profile(header: Header) -> Profile | None:
    """Find the profile to offer. Nothing applies it until the user agrees."""
    profiles = list_profiles()
    if header.spec.startswith(("curry:", "acquire:")):  # any cap may be on these amplifiers
        profiles = [profile for profile in profiles if not profile.shipped]
    fitting = next((profile for profile in profiles if _fits(profile, header)), None)
    if fitting or header.needs_mapping or not header.spec.startswith("lsl"):
        return fitting
    return next((profile for profile in profiles if profile.name == GENERIC), None)


def _fits(profile: Profile, header: Header) -> bool:
    if header.board and profile.shipped:
        return header.board == profile.match_board
    if _is_export_of(profile, header):
        return True
    electrodes = set(header.electrodes)
    if len(profile.channels) > len(header.columns):
        return False
    if profile.trust_stream and not electrodes <= set(standard_names(profile.channels)):
        return False
    name = header.name.casefold()
    checks = (
        (profile.match_name, any(fnmatchcase(name, p.casefold()) for p in profile.match_name)),
        (profile.match_type, profile.match_type.casefold() == header.kind.casefold()),
        (profile.match_channels, len(header.eeg_labels) in profile.match_channels),
        (profile.match_sfreq, profile.match_sfreq == header.sfreq),
        (profile.match_labels, electrodes >= set(standard_names(profile.match_labels))),
    )
    results = [met for asked, met in checks if asked]
    by_board = bool(header.board) and header.board == profile.match_board
    return by_board or (bool(results) and all(results))


def _is_export_of(profile: Profile, header: Header) -> bool:
    """A file has no stream's name or type to go by, but its other columns give the device away."""
    others = {column.label.casefold() for column in header.columns if not column.maybe_eeg}
    return (
        header.spec.startswith("file:")
        and header.needs_mapping
        and not profile.match_board
        and (len(header.eeg_labels), header.sfreq) == (len(profile.channels), profile.sfreq)
        and bool(others & {name.casefold() for name in profile.extra_columns})
    )


def ask_for_mapping(header: Header) -> MappingNeeded:
    """Return the error, with cause and remedy, for a source whose `needs_mapping` is true."""
    candidate = header.candidate()
    remedy = (
        "Map them in order, as in --channels C3,Cz,C4, "
        "or give a --profile from 'bci-online doctor --profiles'."
    )
    if candidate.profile:
        remedy = (
            f"If profile '{candidate.profile}' is your headset and cap, choose it "
            f"(--profile {candidate.profile}); else map them in order with --channels."
        )
    if question := header.question:
        return MappingNeeded(f"'{header.name}' needs a mapping. {question}", candidate)
    return MappingNeeded(
        f"'{header.name}' does not say which electrodes its channels are. {remedy}", candidate
    )
