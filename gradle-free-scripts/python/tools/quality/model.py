"""A transformers model in float32: its linear layers, its inputs and its outputs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
import transformers
from numpy.typing import NDArray
from safetensors import safe_open

from tools.command import fail
from tools.ggml import Floats

Windows = NDArray[np.int64]

_LANGUAGE_WINDOW = 512
_EMBEDDING_WINDOW = 64


class Model:
    """A causal language model, or else an encoder whose mean hidden state is its embedding."""

    def __init__(self, name: str) -> None:
        torch.set_grad_enabled(False)
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            config = transformers.AutoConfig.from_pretrained(name)
            kinds = config.architectures or []
            self.causal = any(kind.endswith(("ForCausalLM", "LMHeadModel")) for kind in kinds)
            if config.is_encoder_decoder:
                fail(f"{name} has an encoder and a decoder. Name a model with only one of them.")
            loader = transformers.AutoModelForCausalLM if self.causal else transformers.AutoModel
            self.network = loader.from_pretrained(name, dtype=torch.float32).eval()
            self._tokenizer = transformers.AutoTokenizer.from_pretrained(name)
            self.folder = Path(transformers.utils.cached_file(name, "config.json")).parent
        except (OSError, ValueError) as error:
            cause = str(error).splitlines()[0]
            fail(f"{name} cannot be loaded: {cause} Name a model folder or a Hugging Face model.")
        longest = getattr(config, "max_position_embeddings", _LANGUAGE_WINDOW)
        self.window: int = min(longest, _LANGUAGE_WINDOW if self.causal else _EMBEDDING_WINDOW)

        # Files name a weight with or without the base model's prefix, whichever class wrote them.
        self._prefix = self.network.base_model_prefix + "."
        stored = {self._bare(name): name for name in _stored_names(self.folder)}
        linear = (torch.nn.Linear, transformers.pytorch_utils.Conv1D)
        self.layers: dict[str, torch.nn.Module] = {
            stored[key]: module
            for path, module in self.network.named_modules()
            if isinstance(module, linear) and (key := self._bare(path + ".weight")) in stored
        }
        if not self.layers:
            fail(f"{self.folder} has no linear layer under a name that transformers gives it.")

    def _bare(self, name: str) -> str:
        return name.removeprefix(self._prefix)

    def body_weights(self) -> dict[str, Floats]:
        """Copies of the linear weights, as output by input, without the head and the pooler."""
        head = self.network.get_output_embeddings()
        return {
            name: _output_by_input(layer).numpy().copy()
            for name, layer in self.layers.items()
            if layer is not head and not self._bare(name).startswith("pooler.")
        }

    @contextmanager
    def replaced(self, weights: Mapping[str, Floats]) -> Iterator[None]:
        """Runs with other linear weights, given as output by input."""
        views = {name: _output_by_input(self.layers[name]) for name in weights}
        originals = {name: view.clone() for name, view in views.items()}
        for name, view in views.items():
            view.copy_(torch.from_numpy(weights[name]))
        try:
            yield
        finally:
            for name, view in views.items():
                view.copy_(originals[name])

    def windows(self, text: Path, tokens: int) -> Windows:
        """Up to so many tokens, in windows spread evenly over the text."""
        try:
            content = text.read_text(encoding="utf-8")
        except (OSError, UnicodeError) as error:
            fail(f"{text} cannot be read: {error}. Name a text file in UTF-8.")
        marked = self._tokenizer("a", return_special_tokens_mask=True)
        ordinary = [i for i, special in enumerate(marked.special_tokens_mask) if not special]
        before, after = marked.input_ids[: ordinary[0]], marked.input_ids[ordinary[-1] + 1 :]
        ids = self._tokenizer(content, add_special_tokens=False).input_ids
        length = self.window - len(before) - len(after)
        available = len(ids) // length
        count = min(available, tokens // self.window)
        if count < 1:
            fail(
                f"{text} has {len(ids)} tokens and {tokens} are asked for, but one window takes "
                f"{self.window}. Give more of both."
            )
        starts = [number * available // count * length for number in range(count)]
        return np.array([before + ids[at : at + length] + after for at in starts], np.int64)

    def outputs(self, windows: Windows) -> Floats:
        """Logits by window and position, or an embedding by window."""
        result = self.network(input_ids=torch.from_numpy(windows), use_cache=False)
        values: Floats = (result.logits if self.causal else result[0].mean(dim=1)).numpy()
        return values


def _output_by_input(layer: torch.nn.Module) -> torch.Tensor:
    return layer.weight.data if isinstance(layer, torch.nn.Linear) else layer.weight.data.T


def _stored_names(folder: Path) -> list[str]:
    names: list[str] = []
    for path in folder.glob("*.safetensors"):
        with safe_open(path, "numpy") as file:
            names += file.keys()
    for path in [] if names else folder.glob("pytorch_model*.bin"):
        names += torch.load(path, map_location="meta", weights_only=True)
    return names
