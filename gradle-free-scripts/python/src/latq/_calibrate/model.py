"""A transformers model in float32: how it is loaded and run, and what it puts out."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
import transformers
from safetensors import SafetensorError

from latq._calibrate import stored
from latq._calibrate.calibration_file import Floats
from latq._console import fail

Batch = dict[str, torch.Tensor]

# The tokens that a decoder writes for each sample.
REPLY = 64
# A model of several towers, such as CLIP, can run one of them on one kind of input.
_TOWERS = {
    "input_ids": "get_text_features",
    "pixel_values": "get_image_features",
    "input_features": "get_audio_features",
}


@dataclass(frozen=True)
class Outputs:
    """Logits by sample, position and class, an embedding by sample, or both."""

    logits: torch.Tensor | None
    embedding: torch.Tensor | None


class Model:
    """A model with the head that its configuration names."""

    def __init__(self, name: str) -> None:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        self.name = name
        try:
            config = transformers.AutoConfig.from_pretrained(name)
            self.network = _loader(config).from_pretrained(name, dtype=torch.float32).eval()
            self.folder = Path(transformers.utils.cached_file(name, "config.json")).parent
        except (OSError, ValueError, ImportError, RuntimeError, SafetensorError) as error:
            fail(f"{name} cannot be loaded: {brief(error)} Name a folder or a Hugging Face model.")
        self.network.requires_grad_(False)
        if not self.network.can_generate() and getattr(config, "pad_token_id", 0) is None:
            # No window is padded, but a classifier refuses a batch unless it can tell.
            self.network.config.pad_token_id = -1
        self._takes = inspect.signature(self.network.forward).parameters
        self.has_decoder = config.is_encoder_decoder and "decoder_input_ids" in self._takes
        self.masked = type(self.network).__name__.endswith(("ForMaskedLM", "ForPreTraining"))
        self.causal: bool = self.network.can_generate() and not (self.has_decoder or self.masked)
        self.weights = stored.find(self.network, self.folder)
        if not self.weights:
            fail(f"{self.folder} holds no weight matrix of the model that its config.json names.")
        parts = Counter(weight.name for weight in self.weights)
        names = {id(w.sheet.parameter): w.name for w in self.weights if parts[w.name] == 1}
        head = self.network.get_output_embeddings()
        self.layers: dict[str, torch.nn.Module] = {
            names[id(layer.weight)]: layer
            for path, layer in self.network.base_model.named_modules()
            if isinstance(layer, torch.nn.Linear | transformers.pytorch_utils.Conv1D)
            and id(layer.weight) in names
            and layer is not head
            and not path.startswith("pooler.")
        }

    def body_weights(self) -> dict[str, Floats]:
        """Copies of the linear weights, as output by input, without the head and the pooler."""
        return {name: _output_by_input(layer).numpy().copy() for name, layer in self.layers.items()}

    @contextmanager
    def replaced(self, weights: Mapping[str, Floats]) -> Iterator[None]:
        """Runs with other linear weights, given as output by input."""
        parameters = {name: self.layers[name].weight for name in weights}
        originals = {name: parameter.data for name, parameter in parameters.items()}
        for name, parameter in parameters.items():
            values = torch.from_numpy(weights[name])
            parameter.data = values if isinstance(self.layers[name], torch.nn.Linear) else values.T
        try:
            yield
        finally:
            for name, parameter in parameters.items():
                parameter.data = originals[name]

    def with_reply(self, batch: Batch) -> Batch:
        """Adds a decoder's input: what it writes itself, for want of any other answer."""
        if not self.has_decoder:
            return batch
        if not self.network.can_generate():
            return {**batch, "decoder_input_ids": batch["input_ids"]}
        longest = getattr(self.network.config, "max_target_positions", REPLY + 1)
        length = min(REPLY, longest - 1)
        torch.manual_seed(0)
        # Whisper's own generate would leave out the tokens that open a reply.
        tokens = self._call(
            transformers.GenerationMixin.generate,
            self.network,
            **batch,
            do_sample=True,
            num_beams=1,
            no_repeat_ngram_size=0,
            min_new_tokens=length,
            max_new_tokens=length,
            use_cache=True,
        )
        return {**batch, "decoder_input_ids": tokens[:, :-1].clone()}

    def run(self, batch: Batch) -> Outputs:
        towers = [getattr(self.network, _TOWERS.get(key, ""), None) for key in batch]
        tower = next(filter(None, towers), None)
        if tower and not self.has_decoder and not (self.causal and "input_ids" in batch):
            features = self._call(tower, **batch)
            features = getattr(features, "pooler_output", features)
            if isinstance(features, torch.Tensor):
                return Outputs(None, features.flatten(1))
            # Each picture has become tokens, as many as its size asks for.
            return Outputs(None, torch.cat([part.reshape(-1, part.shape[-1]) for part in features]))
        options = {"use_cache": False} if "use_cache" in self._takes else {}
        result = self._call(self.network, **batch, **options, output_hidden_states=self.masked)
        logits = [_by_position(values) for key, values in result.items() if key.endswith("logits")]
        if self.masked:
            return Outputs(logits[0] if logits else None, result.hidden_states[-1].mean(dim=1))
        if "start_logits" in result:
            return Outputs(torch.cat(logits, dim=1), None)
        if logits:
            boxes = result.get("pred_boxes")
            return Outputs(logits[0], None if boxes is None else boxes.flatten(1))
        key, values = next(iter(result.items()))
        return Outputs(
            None, _by_position(values).mean(dim=1) if "hidden" in key else values.flatten(1)
        )

    def _call(self, step: Callable[..., Any], *arguments: object, **inputs: object) -> Any:  # noqa: ANN401
        try:
            return step(*arguments, **inputs)
        except (ValueError, TypeError, LookupError, AttributeError, RuntimeError) as error:
            fail(
                f"{self.name} does not run on this input: {brief(error)} Check that it needs "
                "nothing else, and that its tokenizer or processor is its own."
            )


def brief(error: Exception) -> str:
    """The start of a library's message, as a sentence on one line."""
    return " ".join(str(error).split()[:40]).rstrip(".") + "."


def _loader(config: transformers.PretrainedConfig) -> type[transformers.PreTrainedModel]:
    kind = (config.architectures or [""])[0]
    if kind.endswith(("ForCausalLM", "LMHeadModel")) and not hasattr(transformers, kind):
        kind = "AutoModelForSeq2SeqLM" if config.is_encoder_decoder else "AutoModelForCausalLM"
    loader: type[transformers.PreTrainedModel] = getattr(transformers, kind, transformers.AutoModel)
    return loader


def _by_position(values: torch.Tensor) -> torch.Tensor:
    """By sample, position and class. A picture's classes come before its positions."""
    if values.ndim > 3:
        values = values.flatten(2).mT
    values = values.reshape(len(values), -1, values.shape[-1])
    # A lone logit stands against 0.
    return torch.nn.functional.pad(values, (0, 1)) if values.shape[-1] == 1 else values


def _output_by_input(layer: torch.nn.Module) -> torch.Tensor:
    return layer.weight.data if isinstance(layer, torch.nn.Linear) else layer.weight.data.T
