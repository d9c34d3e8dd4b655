"""After `import latq.transformers`, `from_pretrained` runs a quantized folder from its codes."""

import re
import warnings

from latq._java import INSTALL
from latq.transformers import _cores

try:
    _cores.import_torch()
    import jpype  # noqa: F401
    import torch  # noqa: F401
    import transformers
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"latq.transformers needs {error.name}. {INSTALL}", name=error.name
    ) from error

_OLDEST, _NEWEST = (5, 0), (5, 27)


def _check_version(version: str) -> None:
    found = tuple(int(number) for number in re.findall(r"\d+", version)[:2])
    message = "latq.transformers works with transformers {}.{} to {}.{}".format(*_OLDEST, *_NEWEST)
    if found < _OLDEST:
        raise ImportError(f"{message}, but {version} is installed. Upgrade transformers.")
    if found > _NEWEST:
        warnings.warn(f"{message}, and is untested with {version}.", stacklevel=2)


_check_version(transformers.__version__)

from latq.transformers import _hooks  # noqa: E402

_hooks.install()
