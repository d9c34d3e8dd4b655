"""A model's inputs: windows of a text, pictures from a folder, or pieces of sound files."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import PIL.Image
import PIL.ImageOps
import soundfile
import torch
import transformers

from latq._calibrate import records
from latq._calibrate.model import Batch, Model, brief
from latq._console import fail

_PICTURES = {".bmp", ".gif", ".jpeg", ".jpg", ".png", ".ppm", ".tif", ".tiff", ".webp"}
_SOUNDS = {".aiff", ".flac", ".mp3", ".ogg", ".opus", ".wav"}
_TEMPLATE_ERRORS = (jinja2.TemplateError, TypeError, ValueError)


class Samples(ABC):
    """Numbered samples, of which `chosen` are spread evenly over all that there are."""

    chosen: list[int]
    _available: int
    # How many go through the model together: forward only, and with a backward pass.
    per_batch = 1
    per_pass = 1

    def __init__(self, model: Model, path: Path) -> None:
        self._model = model
        self._path = path

    @abstractmethod
    def inputs(self, numbers: Sequence[int]) -> Batch: ...

    @abstractmethod
    def describe(self) -> str: ...

    def others(self, count: int) -> list[int]:
        """Samples that were not chosen, unless those are too few."""
        rest = sorted(set(range(self._available)) - set(self.chosen))
        return _spread(rest if len(rest) >= count else range(self._available), count)

    def batches(self, numbers: Sequence[int], size: int) -> Iterator[Batch]:
        if not self._model.has_decoder:
            # A sample need not be one row of its batch: a picture may be a row for each patch.
            yield from (self.inputs(numbers[at : at + size]) for at in range(0, len(numbers), size))
            return
        # A decoder writes many replies at once in little more time than one.
        together = self.per_batch // size * size
        for first in range(0, len(numbers), together):
            batch = self._model.with_reply(self.inputs(numbers[first : first + together]))
            for part in zip(*(values.split(size) for values in batch.values()), strict=True):
                yield dict(zip(batch, part, strict=True))

    def _processor(self, loader: Any, kind: str, *inputs: str) -> Any:  # noqa: ANN401
        network = self._model.network
        modalities = getattr(network, "input_modalities", ())
        if network.main_input_name not in inputs and not (
            isinstance(modalities, tuple | list) and kind in modalities
        ):
            fail(
                f"{self._path} holds {kind} input, but {self._model.name} takes "
                f"{network.main_input_name}. Name a text file, a folder of pictures or a folder of "
                "sound files, as the model needs."
            )
        try:
            return loader.from_pretrained(self._model.name)
        except (OSError, ValueError, ImportError) as error:
            cause = brief(error)
            fail(f"{self._model.name} cannot prepare {kind} input: {cause} Copy all of its files.")


def load(model: Model, path: Path, tokens: int, count: int) -> Samples:
    """Up to so many tokens of a text, or so many samples of a folder."""
    if not path.is_dir():
        return Text(model, path, tokens)
    files = sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(p.startswith(".") for p in file.relative_to(path).parts)
    )
    pictures = [file for file in files if file.suffix.lower() in _PICTURES]
    sounds = [file for file in files if file.suffix.lower() in _SOUNDS]
    if sounds and (not pictures or model.network.main_input_name != "pixel_values"):
        return Sounds(model, path, sounds, count)
    if not pictures:
        endings = " ".join(sorted(_PICTURES) + sorted(_SOUNDS))
        fail(f"{path} holds no picture and no sound ({endings}). Name another folder, or a text.")
    return Pictures(model, path, pictures, count)


class Text(Samples):
    _BATCH_TOKENS = 4096
    _PASS_TOKENS = 512

    def __init__(self, model: Model, path: Path, tokens: int) -> None:
        super().__init__(model, path)
        tokenizer = self._processor(transformers.AutoTokenizer, "text", "input_ids")
        self._tokenizer = tokenizer
        content = records.text_of(path, self._conversation)
        usual = 512 if model.causal else 128 if model.has_decoder else 64
        config = model.network.config.get_text_config()
        self._window: int = min(usual, getattr(config, "max_position_embeddings", usual))
        marked = tokenizer("a", return_special_tokens_mask=True)
        ordinary = [i for i, special in enumerate(marked.special_tokens_mask) if not special]
        if not ordinary:
            fail(f"{model.folder} has no tokenizer that knows a word. Copy all of its files.")
        self._before = marked.input_ids[: ordinary[0]] or self._start_of_chats()
        self._after = marked.input_ids[ordinary[-1] + 1 :]
        self._ids = tokenizer(content, add_special_tokens=False).input_ids
        # The first window gets its marker as every other does.
        if self._ids[: len(self._before)] == self._before:
            del self._ids[: len(self._before)]
        self._length = self._window - len(self._before) - len(self._after)
        self._available = len(self._ids) // self._length
        self.chosen = _spread(range(self._available), tokens // self._window)
        if not self.chosen:
            fail(
                f"{path} has {len(self._ids)} tokens and {tokens} are asked for, but one window "
                f"takes {self._window}. Give more of both."
            )
        self.per_batch = self._BATCH_TOKENS // self._window
        self.per_pass = self._PASS_TOKENS // self._window

    def _start_of_chats(self) -> list[int]:
        """Some tokenizers leave it to the chat template to add the first token."""
        tokenizer, config = self._tokenizer, self._model.network.config.get_text_config()
        if not (self._model.causal and tokenizer.chat_template):
            return []
        try:
            chat = tokenizer.apply_chat_template([{"role": "user", "content": "a"}], tokenize=False)
        except _TEMPLATE_ERRORS:
            return []
        first: list[int] = tokenizer(chat, add_special_tokens=False).input_ids[:1]
        markers = [tokenizer.bos_token_id], [getattr(config, "bos_token_id", None)]
        return first if first in markers else []

    def _conversation(self, messages: records.Messages) -> str:
        if not self._tokenizer.chat_template:
            return "\n".join(str(message["content"]) for message in messages)
        try:
            return str(self._tokenizer.apply_chat_template(messages, tokenize=False))
        except _TEMPLATE_ERRORS as error:
            fail(
                f"{self._path} has a conversation that the chat template of {self._model.name} "
                f"refuses: {brief(error)} Mend it, or take it out."
            )

    def inputs(self, numbers: Sequence[int]) -> Batch:
        windows = [self._ids[n * self._length : (n + 1) * self._length] for n in numbers]
        return {"input_ids": torch.tensor([self._before + ids + self._after for ids in windows])}

    def describe(self) -> str:
        return f"{len(self.chosen) * self._window} tokens in windows of {self._window}"


class Pictures(Samples):
    """Where the files are too few, random parts of them make up the number."""

    _BATCH_VALUES = 16 * 3 * 224 * 224

    def __init__(self, model: Model, path: Path, files: list[Path], count: int) -> None:
        super().__init__(model, path)
        self._prepare = self._processor(transformers.AutoImageProcessor, "image", "pixel_values")
        self._files = files
        self._available = max(len(files), count)
        self.chosen = _spread(range(self._available), count)
        largest = max(v.numel() for v in self.inputs([0]).values() if isinstance(v, torch.Tensor))
        self.per_batch = max(1, self._BATCH_VALUES // largest)
        self.per_pass = max(1, self.per_batch // 4)

    def others(self, count: int) -> list[int]:
        if self._available - len(self.chosen) >= count:
            return super().others(count)
        return list(range(self._available, self._available + count))

    def inputs(self, numbers: Sequence[int]) -> Batch:
        return dict(self._prepare([self._picture(n) for n in numbers], return_tensors="pt"))

    def _picture(self, number: int) -> PIL.Image.Image:
        file = self._files[number % len(self._files)]
        try:
            with PIL.Image.open(file) as opened:
                picture = PIL.ImageOps.exif_transpose(opened).convert("RGB")
        except (OSError, ValueError, PIL.Image.DecompressionBombError) as error:
            fail(f"{file} cannot be read as a picture: {error}. Mend it, or take it out.")
        if number < len(self._files):
            return picture
        random = np.random.default_rng(number)
        size = np.ceil(np.array(picture.size) * random.uniform(0.3, 0.9))
        corner = np.floor((picture.size - size) * random.random(2))
        return picture.crop((*corner, *(corner + size)))

    def describe(self) -> str:
        parts = len(self.chosen) - len(self._files)
        whole = f"{min(len(self.chosen), len(self._files))} pictures"
        return whole + (f" and {parts} parts of them" if parts > 0 else "")


class Sounds(Samples):
    """Pieces of the length that the model takes. They differ in length, so each runs alone."""

    _USUAL_SECONDS = 10
    _LEAST_SECONDS = 0.25

    def __init__(self, model: Model, path: Path, files: list[Path], count: int) -> None:
        super().__init__(model, path)
        loader = transformers.AutoFeatureExtractor
        self._prepare = self._processor(loader, "audio", "input_features", "input_values")
        self._seconds = getattr(self._prepare, "chunk_length", self._USUAL_SECONDS)
        self._pieces: list[tuple[Path, int, int]] = []
        for file in files:
            try:
                info = soundfile.info(file)
            except soundfile.SoundFileError as error:
                fail(f"{file} cannot be read as sound: {error} Mend it, or take it out.")
            step = int(self._seconds * info.samplerate)
            starts = range(0, info.frames - int(self._LEAST_SECONDS * info.samplerate), step)
            self._pieces += [(file, start, step) for start in starts]
        if not self._pieces:
            fail(f"{path} holds no sound longer than {self._LEAST_SECONDS} s. Give longer files.")
        self._available = len(self._pieces)
        self.chosen = _spread(range(self._available), count)

    def inputs(self, numbers: Sequence[int]) -> Batch:
        (number,) = numbers
        file, start, frames = self._pieces[number]
        try:
            channels, rate = soundfile.read(file, frames, start, dtype="float32", always_2d=True)
        except soundfile.SoundFileError as error:
            fail(f"{file} cannot be read as sound: {error} Mend it, or take it out.")
        wave, wanted = channels.mean(axis=1), self._prepare.sampling_rate
        if rate != wanted:
            length = len(wave) * wanted // rate
            wave = np.fft.irfft(np.fft.rfft(wave), length) * (length / len(wave))
        return dict(self._prepare(wave, sampling_rate=wanted, return_tensors="pt"))

    def describe(self) -> str:
        return f"{len(self.chosen)} pieces of sound of up to {self._seconds} s"


def _spread(numbers: Sequence[int], count: int) -> list[int]:
    count = min(count, len(numbers))
    return [numbers[k * len(numbers) // count] for k in range(count)]
