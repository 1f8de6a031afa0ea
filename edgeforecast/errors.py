"""What the library raises and warns with when the cause lies in what it was given."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the cause and the remedy."""


class InputWarning(UserWarning):
    """The input was read, but with something left out or assumed."""
