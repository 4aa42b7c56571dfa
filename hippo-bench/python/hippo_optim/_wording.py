"""The engine's messages, with Python's names in place of the command line's."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from . import _native


class HippoWarning(UserWarning):
    """Something that you should know before you trust a result."""


class ConvergenceWarning(HippoWarning):
    """A run missed its tolerance."""


CHOICES = "all|comma|contiguous|csv|edge-list|hippo|leader|logistic|paired|point|sync"
SWITCHES = {"drop-missing", "free-running", "intercept", "largest-component", "standardize"}
QUOTED = r'"(?:[^"\\]|\\.)*"'
NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
COLUMN = rf"(?:{QUOTED}|\w+)"
# A user's own text is in quotes, and is matched first so that it stays as it is.
FLAG = re.compile(
    rf"""{QUOTED}
    | (?:(?<=with\ )|(?<=use\ )|(?<=or\ )|(?<=;\ ))--(?P<of_columns>ignore|one-hot)\ (?P<columns>{COLUMN}(?:,{COLUMN})*)
    | (?<![\w-])--(?P<flag>[a-z][a-z0-9]*(?:-[a-z0-9]+)*)
      (?:\ (?:(?P<numbers>{NUMBER}(?:,{NUMBER})*)|(?P<word>(?:{CHOICES})|[a-z]+:\w+(?:\.\d+)?)|(?P<placeholder>[A-Z]+))(?![\w-])|\ <\w+>)?""",
    re.VERBOSE,
)
PHRASES = {
    ", or residual with --mpi": "",
    ", expected u32": ", expected a whole number",
    ", expected f64": ", expected a number",
    "the following required arguments were not provided:": "it also needs",
    "the flags and the defaults": "the keywords and the defaults",
    ", expected u64": ", expected a whole number",
    ", expected usize": ", expected a whole number",
    "`add_gradient`": "`gradient`",
    "`add_hessian`": "`hessian`",
    "the m and M of `constants`": "`strong_convexity` and `smoothness`",
    "`constants` must be finite, with 0 ≤ m ≤ M": "it needs 0 ≤ `strong_convexity` ≤ `smoothness` < ∞",
    "`hippo run`": "`hippo.run`",
    "`hippo rate`": "`hippo.rate`",
}
TYPE_ERRORS = re.compile(r"^unknown key |^[\w-]+: (invalid type|expected a name)")


def keyword(flag: str) -> str:
    return flag.replace("-", "_")


def _as_keyword(match: re.Match[str]) -> str:
    if match["of_columns"]:
        names = [name if name.startswith('"') else f'"{name}"' for name in re.findall(COLUMN, match["columns"])]
        return f"{keyword(match['of_columns'])}=[{', '.join(names)}]"
    if not match["flag"]:
        return match[0]
    name = keyword(match["flag"])
    if numbers := match["numbers"]:
        return f"{name}=[{numbers}]" if "," in numbers else f"{name}={numbers}"
    if match["placeholder"]:
        return f"{name}={match['placeholder']}"
    if match["word"]:
        return f'{name}="{match["word"]}"'
    return f"{name}=True" if match["flag"] in SWITCHES else name


def in_python(message: str) -> str:
    """`--mu-z 3` becomes `mu_z=3`."""
    for phrase, replacement in PHRASES.items():
        message = message.replace(phrase, replacement)
    message = re.sub(r'(?<=did you mean ")[a-z0-9-]+(?="\?)', lambda match: keyword(match[0]), message)
    return FLAG.sub(_as_keyword, message)


@contextmanager
def python_errors() -> Iterator[None]:
    """Raises the engine's refusals as `ValueError` or `TypeError`. A user's own exceptions pass untouched."""
    try:
        yield
    except _native.BadInput as refusal:
        if saved := re.search(r"there is no file (?:or data set )?(<(data|graph)[^>]*>)", str(refusal)):
            raise ValueError(f"{saved[1]} stands for an object that was not saved; give it as {saved[2]}=") from None
        kind = TypeError if TYPE_ERRORS.match(str(refusal)) else ValueError
        raise kind(in_python(str(refusal))) from None


def warn(messages: Iterable[str], category: type[Warning] = HippoWarning) -> None:
    """For a public function to call directly, so that the warning names its caller's line."""
    for message in messages:
        warnings.warn(in_python(message), category, stacklevel=3)
