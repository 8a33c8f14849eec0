"""What the package raises, and warns of."""


class Error(Exception):
    """Bad input, or a refusal by the daemon or the engine. The text names cause and cure."""


class Timeout(Error, TimeoutError):
    """The daemon did not answer in time."""


class FramesLost(Error):
    """Some frames of an acquisition did not reach the daemon."""


class QualityWarning(UserWarning):
    """There are results, but something about them is doubtful or missing."""
