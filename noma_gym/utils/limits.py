"""The largest inputs that are accepted. Anything beyond them is refused before memory is taken."""

from .errors import InputError

MAX_USERS = 65_536
MAX_SUBCARRIERS = 65_536
MAX_MULTIPLEXED = 4_096
MAX_EPISODE_SLOTS = 1_000_000_000
MAX_DEADLINE_SLOTS = 10_000
MAX_DELAY_TAPS = 4_096
MAX_CSI_DELAY = 10_000
MAX_CSI_HISTORY = 1_000
MARGINS_DB = (-20.0, 30.0)  # the least and the largest margin
MAX_MIN_RATE_USERS = 512  # who have a minimum rate
MAX_MIN_RATE = 1e15
MAX_PENALTY = 1e6
MAX_ENVS = 1_048_576
MAX_EPISODES = 10_000_000  # of one evaluation
MAX_WORKING_BYTES = 8 * 2**30  # of one batch of environments, or one solver's tables
MAX_CHANNEL_VALUES = 2**29  # 2 GiB of float32 in a file, 4 GiB once loaded
MAX_TEXT_BYTES = 4 * 2**30
MAX_SNR_DB = 300.0  # a float32 observation ends at 385 dB


def check_memory(needed: float, what: str, fix: str) -> None:
    """Refuse work whose arrays would take more than `MAX_WORKING_BYTES`."""
    if needed > MAX_WORKING_BYTES:
        raise InputError(
            f"{what} would take {needed / 2**30:,.1f} GiB, "
            f"over the limit of {MAX_WORKING_BYTES // 2**30} GiB. {fix}"
        )
