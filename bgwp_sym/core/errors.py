"""The errors that the package raises."""


class BGWPError(Exception):
    """Base of every error that the package raises."""


class ModelError(BGWPError, ValueError):
    """The input does not describe a valid model or question."""


class HypothesisError(BGWPError):
    """The result needs a hypothesis that the model does not meet."""


class NoClosedFormError(BGWPError):
    """No exact formula is known. The message names the numeric call."""


class TooLargeError(BGWPError):
    """The work would pass a limit. See `limits`."""


class UndecidedError(BGWPError):
    """Neither enclosures nor exact arithmetic settle a comparison."""


class DisagreementError(BGWPError):
    """Two routes to one number disagree, so neither is reported."""
