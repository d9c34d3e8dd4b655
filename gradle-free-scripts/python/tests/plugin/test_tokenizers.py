"""latq's tokenizer against `tokenizers`, with small vocabularies under each family's steps."""

import functools
import json
import random
import re

import jpype
import pytest
import transformers
from support import ROOT
from tokenizers import AddedToken, Regex, Tokenizer, decoders, models, processors, trainers
from tokenizers import normalizers as norm
from tokenizers import pre_tokenizers as pre

from latq.transformers import _jvm

PIECES = [
    *(" ", "  ", "\n", "\r\n", "\t", "\u00a0", "\u3000", "\x85", "\x1c", "\x00", "\u200d", "▁"),
    *("the", "The", " matrix", "I'LL", "it's", "'\u017f", "camelCase", "1", "2024", "٣", "½", "Ⅷ"),
    *(".", "...", "-", "/", "$", "<", "|>", "é", "e\u0301", "\u0323", "ß", "İ", "ﬁ", "Ω", "ǅ"),
    *(
        "日本語",
        "한",
        "\u1112\u1161\u11ab",
        "привет",
        "😀",
        "👩‍👩‍👧",
        "\U0001d4b3",
        "\ufffd",
        "<0x41>",
    ),
    *("<s>", "</s>", "<|end|>", "<mask>", "<tool_call>", "word", "\n\n\n"),
]
WORDS = r"[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+"
LLAMA3 = r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|" + WORDS
TEKKEN = r"[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]*[\p{Ll}\p{Lm}\p{Lo}\p{M}]+|" + WORDS
BEHAVIORS = ["removed", "isolated", "merged_with_previous", "merged_with_next", "contiguous"]


def byte_level(*steps, regex=False, prefix=False, normalizer=None, **model):
    last = pre.ByteLevel(add_prefix_space=prefix, use_regex=regex)
    return normalizer, pre.Sequence([*steps, last]), decoders.ByteLevel(), model


def pieces(normalizer, pre_tokenizer, strip=True, fallback=True):
    steps = [decoders.Replace("▁", " "), decoders.ByteFallback(), decoders.Fuse()]
    decoder = decoders.Sequence(steps + [decoders.Strip(" ", 1, 0)] * strip)
    model = {"byte_fallback": fallback, "fuse_unk": True, "unk_token": "<unk>"}
    return normalizer, pre_tokenizer, decoder, model


def split(pattern, behavior="isolated", invert=False):
    return pre.Split(Regex(pattern), behavior, invert)


FAMILIES = {
    "llama3 and smollm3": byte_level(split(LLAMA3), ignore_merges=True),
    "qwen": byte_level(split(LLAMA3.replace("{1,3}", "")), normalizer=norm.NFC()),
    "mistral nemo": byte_level(split(TEKKEN), ignore_merges=True),
    "smollm2 and granite3": byte_level(pre.Digits(individual_digits=True), regex=True),
    "granite4 and phi4": byte_level(split(LLAMA3, "removed", invert=True)),
    "llama2 and phi3": pieces(norm.Sequence([norm.Prepend("▁"), norm.Replace(" ", "▁")]), None),
    "mistral": pieces(None, pre.Metaspace(prepend_scheme="first", split=False)),
    "gemma": pieces(norm.Replace(" ", "▁"), pre.Split(" ", "merged_with_previous"), strip=False),
    "no fallback": pieces(norm.NFKC(), pre.Metaspace(prepend_scheme="always"), fallback=False),
    "prefix": byte_level(pre.Punctuation("contiguous"), pre.Digits(), regex=True, prefix=True),
    **{name: byte_level(split(r"[\s.]", name)) for name in BEHAVIORS},
}


def texts(seed, count):
    generator = random.Random(seed)
    yield from ["", *PIECES, "a" + "\u0301\u0323\u0334é" * 200, "ab" * 500, " " * 300 + "1"]
    for _ in range(count):
        yield "".join(generator.choices(PIECES, k=generator.randrange(1, 25)))
        yield "".join(chr(generator.randrange(0x530)) for _ in range(8))


def train(family):
    return Tokenizer.from_str(trained(family))


@functools.cache
def trained(family):
    normalizer, pre_tokenizer, decoder, model = FAMILIES[family]
    tokenizer = Tokenizer(models.BPE(**model))
    tokenizer.normalizer, tokenizer.pre_tokenizer = normalizer, pre_tokenizer
    tokenizer.decoder = decoder
    of_bytes = "unk_token" not in model
    trainer = trainers.BpeTrainer(
        vocab_size=900,
        special_tokens=[] if of_bytes else ["<unk>", *(f"<0x{b:02X}>" for b in range(256))],
        initial_alphabet=pre.ByteLevel.alphabet() if of_bytes else [],
        limit_alphabet=256 if of_bytes else 90,
        show_progress=False,
    )
    corpus = (ROOT / "README.md").read_text("utf-8").splitlines() + list(texts(1, 100))
    # No real vocabulary learns a special token's spelling.
    tokenizer.train_from_iterator([re.sub("[s|]>", "", text) for text in corpus], trainer)
    # The bytes belong to the vocabulary alone.
    tokenizer = Tokenizer.from_str(
        json.dumps(json.loads(tokenizer.to_str()) | {"added_tokens": []})
    )
    tokenizer.add_special_tokens(
        ["<s>", AddedToken("</s>", normalized=True), AddedToken("<|end|>", rstrip=True)]
    )
    tokenizer.add_tokens(
        [
            AddedToken("<mask>", lstrip=True, normalized=False),
            AddedToken("word", single_word=True, normalized=False),
            *(AddedToken(text, normalized=False) for text in ["<tool_call>", "\n\n", "\n\n\n"]),
        ]
    )
    first = [("<s>", tokenizer.token_to_id("<s>"))]
    surround = processors.TemplateProcessing("<s> $A", special_tokens=first)
    tokenizer.post_processor = processors.Sequence([processors.ByteLevel()] * of_bytes + [surround])
    return tokenizer.to_str()


def java():
    _jvm.engine()
    return jpype.JPackage("dev").latq.internal.text


def open_text(folder):
    return java().chat.ModelText.open(jpype.JClass("java.nio.file.Path").of(str(folder)))


@pytest.mark.parametrize("family", FAMILIES)
def test_encodes_and_decodes_as_tokenizers_does(family, tmp_path):
    theirs = train(family)
    theirs.save(str(tmp_path / "tokenizer.json"))
    model = open_text(tmp_path)
    for text in texts(2, 300):
        expected = theirs.encode(text).ids
        assert list(model.textPrompt(text)) == expected, repr(text)
        decoded = theirs.decode(expected[1:], skip_special_tokens=False)
        assert str(model.tokenizer().decode(expected[1:])) == decoded, repr(text)


@pytest.mark.parametrize("family", ["qwen", "llama2 and phi3", "mistral", "gemma"])
def test_a_message_spells_no_special_token(family, tmp_path):
    theirs = train(family)
    theirs.save(str(tmp_path / "tokenizer.json"))
    theirs.encode_special_tokens = True
    ours, marked = open_text(tmp_path).tokenizer(), java().MarkedText.marked
    for text in texts(3, 200):
        expected = theirs.encode(text, add_special_tokens=False).ids
        assert list(ours.encode(marked(text))) == expected, repr(text)


@pytest.mark.parametrize("family", ["llama3 and smollm3", "llama2 and phi3"])
def test_a_chat_has_the_tokens_that_transformers_gives(family, tmp_path):
    saved = transformers.PreTrainedTokenizerFast(tokenizer_object=train(family), bos_token="<s>")
    saved.chat_template = (
        "{{ bos_token }}{% for m in messages %}{{ m.role }}: th{{ m.content | trim }}<|end|>\n"
        "{% endfor %}{{ 'assistant:' if add_generation_prompt }}"
    )
    saved.save_pretrained(tmp_path)
    turns = [("user", "e matrix é "), ("assistant", "1"), ("user", "😀")]
    expected = transformers.AutoTokenizer.from_pretrained(tmp_path).apply_chat_template(
        [{"role": role, "content": content} for role, content in turns], add_generation_prompt=True
    )
    messages = jpype.JClass("java.util.ArrayList")([java().chat.Message(*turn) for turn in turns])
    found = open_text(tmp_path).chatPrompt(java().chat.Conversation(messages))
    assert list(found) == expected["input_ids"]


@pytest.mark.parametrize(
    ("family", "model_type", "config"),
    [
        ("smollm2 and granite3", "llama", {"tokenizer_class": "GPT2Tokenizer"}),
        ("smollm2 and granite3", "granite", {"tokenizer_class": "GPT2Tokenizer"}),
        ("smollm2 and granite3", "qwen2", {"tokenizer_class": "TokenizersBackend"}),
        ("qwen", "qwen3", {"tokenizer_class": "Qwen2Tokenizer"}),
        ("qwen", "llama", {"tokenizer_class": "LlamaTokenizerFast"}),
        ("llama2 and phi3", "llama", {"tokenizer_class": "LlamaTokenizer"}),
        ("llama2 and phi3", "llama", {"tokenizer_class": "LlamaTokenizer", "legacy": True}),
        ("llama2 and phi3", "phi3", {"tokenizer_class": "LlamaTokenizer"}),
        ("llama2 and phi3", "mistral", {"tokenizer_class": "LlamaTokenizer"}),
        ("gemma", "gemma2", {"tokenizer_class": "GemmaTokenizer"}),
    ],
)
def test_a_folder_has_the_tokens_that_auto_tokenizer_gives(family, model_type, config, tmp_path):
    train(family).save(str(tmp_path / "tokenizer.json"))
    (tmp_path / "config.json").write_text(json.dumps({"model_type": model_type}))
    # Real folders name these, and a class would add its own for those that are missing.
    names = {f"{role}_token": "<s>" for role in ["bos", "eos", "pad", "mask", "unk"]}
    (tmp_path / "tokenizer_config.json").write_text(json.dumps(names | config))
    theirs, ours = transformers.AutoTokenizer.from_pretrained(tmp_path), open_text(tmp_path)
    for text in texts(4, 100):
        assert list(ours.textPrompt(text)) == theirs(text)["input_ids"], repr(text)
