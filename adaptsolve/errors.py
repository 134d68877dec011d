"""The one exception that users are meant to see."""


class InputError(ValueError):
    """A mistake in what the user gave. The message names the key and the mend.

    The command line prints it without a traceback and exits with status 2.
    """
