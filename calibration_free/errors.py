"""The one error that users are meant to see."""


class InputError(ValueError):
    """Something that the user can put right. The message is one line: cause, then remedy."""


def describe(error: BaseException) -> str:
    """Word any error as one line for the screen."""
    if isinstance(error, InputError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    else:
        text = f"Unexpected {type(error).__name__}: {error}"
    return " ".join(text.split())
