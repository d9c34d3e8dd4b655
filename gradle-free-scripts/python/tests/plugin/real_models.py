"""Real models against their restored folders. It downloads 1.4 GB, so it runs only when named."""

import pytest
import torch
import transformers as hf
from huggingface_hub import snapshot_download
from support import CODES, divergence, outputs, quantize

SENTENCES = [
    "The capital of France is Paris, a city on the Seine that has been its seat since 987.",
    "Translate to German: the weather is cold today, and we would rather stay at home.",
]


def text(folder):
    tokenizer = hf.AutoTokenizer.from_pretrained(folder)
    return {"input_ids": torch.tensor([ids[:16] for ids in tokenizer(SENTENCES).input_ids])}


def translation(folder):
    tokens = text(folder)["input_ids"]
    return {"input_ids": tokens, "decoder_input_ids": torch.nn.functional.pad(tokens, (1, 0))}


def picture(_):
    return {"pixel_values": torch.nn.functional.interpolate(torch.randn(2, 3, 9, 9), size=224)}


def speech(folder):
    tone = torch.sin(torch.arange(32000) ** 1.2 / 50).numpy()
    features = hf.AutoFeatureExtractor.from_pretrained(folder)(tone, sampling_rate=16000)
    return {
        "input_features": torch.tensor(features.input_features[0])[None],
        "decoder_input_ids": text(folder)["input_ids"][:1],
    }


MODELS = {
    "openai-community/gpt2": (hf.AutoModelForCausalLM, text),
    "google/flan-t5-small": (hf.AutoModelForSeq2SeqLM, translation),
    "sentence-transformers/all-MiniLM-L6-v2": (hf.AutoModel, text),
    "google/vit-base-patch16-224": (hf.AutoModelForImageClassification, picture),
    "openai/whisper-tiny": (hf.AutoModelForSpeechSeq2Seq, speech),
}


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("name", MODELS)
def test_stays_close_to_the_restored_folder(name, code, tmp_path):
    kind, make_inputs = MODELS[name]
    files = ["model.safetensors", "*.json", "*.txt", "*.model"]
    original = snapshot_download(name, allow_patterns=files, ignore_patterns=["*/*"])
    coded, restored = quantize(original, tmp_path, *CODES[code], device="opencl")
    torch.manual_seed(0)
    inputs = make_inputs(coded)
    expected = outputs(kind.from_pretrained(restored), inputs)
    found = divergence(expected, outputs(kind.from_pretrained(coded), inputs))
    print(f"{name}, {code}: KL {found:.5f}")
    assert found <= 0.005
