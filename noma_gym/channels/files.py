"""The readers of users' own channels, from `noma_gym.channel_files`."""

from ..channel_files import MissingFileError, Options, gains_from, load_gains, read_gains

__all__ = ["MissingFileError", "Options", "gains_from", "load_gains", "read_gains"]
