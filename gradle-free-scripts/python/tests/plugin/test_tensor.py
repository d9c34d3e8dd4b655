"""Operations on a coded tensor against the same on its floats."""

from contextlib import ExitStack

import pytest
import torch
from safetensors.torch import load_file, save_file
from support import distance, latq
from torch.nn.functional import embedding, linear

from latq import LatqError
from latq.transformers import _matrix, _rows
from latq.transformers._checkpoint import Shard
from latq.transformers._decodings import Decodings
from latq.transformers._tensor import CodedTensor

torch.manual_seed(0)
X = torch.randn(2, 5, 64)
AT = torch.tensor([[3, 95], [3, 0]])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    home = tmp_path_factory.mktemp("tensors")
    shapes = {"a": (96, 64), "b": (96, 64), "stack": (2, 48, 64), "conv": (64, 4, 4, 4)}
    save_file({name: torch.randn(shape) for name, shape in shapes.items()}, home / "float")
    latq("quantize", home / "float", home / "coded.safetensors")
    latq("dequantize", home / "coded.safetensors", home / "restored.safetensors")
    return home


@pytest.fixture
def sides(files):
    """The coded tensors, the restored ones, and the reasons to decode."""
    decodings = Decodings()
    decodings.end_loading(torch.float32)
    with ExitStack() as stack:
        shard = Shard(files / "coded.safetensors", stack)
        coded = shard.tensors(decodings)
    return coded, load_file(files / "restored.safetensors"), decodings.reasons


VIEWS = [
    lambda a, **_: a.t()[:, 10:20],
    lambda a, **_: a[-1],
    lambda a, **_: a.chunk(3)[1].contiguous(),
    lambda a, **_: a.split([1, 95])[1].to(torch.float64),
    lambda a, **_: a.view(4, -1, 64)[:, 3:9],
    lambda a, **_: a[None].expand(3, -1, -1),
    lambda a, b, **_: torch.cat([a[5:], b])[80:100],
    lambda a, b, **_: torch.stack([a.T, b.T], dim=2),
    lambda a, b, **_: torch.cat([torch.stack([a, b]), torch.stack([b, a])], dim=1)[1],
    lambda stack, **_: stack.transpose(1, 2)[torch.tensor([1, -2, 1])],
    lambda stack, **_: stack.unbind(1)[7],
    lambda a, **_: a[1::2].flip(0).roll(5, 0)[3:20],
    lambda a, **_: a.T.view(64, 48, 2).transpose(1, 2).reshape(64, 96),
    lambda a, b, **_: torch.stack([a[::3], b[:32]], dim=1).flatten(0, 1),
    lambda stack, **_: stack.transpose(0, 1).reshape(96, 64),
    lambda stack, **_: stack[:, torch.tensor([7, -1, 7])].chunk(2)[1].squeeze(0),
    lambda conv, **_: conv.flatten(1),
]
PRODUCTS = [
    lambda a, **_: linear(X, a, torch.arange(96.0)),
    lambda a, **_: linear(X[0, 0], weight=a),
    lambda a, **_: linear(X.transpose(0, 1), a[8:40]),
    lambda a, **_: X.transpose(0, 1) @ a.T,
    lambda a, **_: a @ X.transpose(1, 2),
    lambda a, **_: torch.addmm(torch.ones(5, 96), X[0], a.T),
    lambda a, b, **_: linear(X, torch.cat([a, b])),
    lambda stack, **_: torch.bmm(X, stack.transpose(1, 2)),
    lambda a, **_: embedding(AT, a),
    lambda a, b, **_: torch.cat([a[:50], b[2:]])[AT - 4],
    lambda a, b, **_: linear(X, torch.stack([a, b], dim=1).flatten(0, 1)[::3], torch.ones(64)),
    lambda stack, **_: linear(X, stack.view(2, 24, 2, 64).transpose(1, 2).reshape(2, 48, 64)[1]),
    lambda a, **_: embedding(AT, a.flip(0)),
]
DECODED = [
    lambda a, **_: a[:, 3:9],
    lambda a, **_: a.view(-1, 32),
    lambda a, **_: a.clone().mul_(2),
    lambda a, **_: torch.ones(3, 96) @ a,
    lambda a, **_: torch.from_numpy(a.numpy()),
    lambda a, b, **_: torch.cat([a, b], dim=1),
    lambda a, **_: torch.cat([a, X[0]]),
    lambda a, **_: a.flip(1),
    lambda conv, **_: conv[3:9].transpose(1, 2),
]
MODES = pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad, torch.inference_mode])


@MODES
@pytest.mark.parametrize("view", VIEWS)
def test_rearranges_without_decoding(sides, view, mode):
    coded, floats, reasons = sides
    with mode():
        found = view(**coded)
    assert isinstance(found, CodedTensor)
    assert not reasons
    assert torch.equal(found.floats(), view(**floats))


@MODES
@pytest.mark.parametrize("product", PRODUCTS)
def test_computes_from_codes(sides, product, mode):
    coded, floats, reasons = sides
    with mode():
        assert distance(product(**floats), product(**coded)) < 0.015
    assert not reasons


@MODES
@pytest.mark.parametrize("other", DECODED)
def test_decodes_for_any_other_operation_and_says_so(sides, other, mode):
    coded, floats, reasons = sides
    with mode():
        assert torch.equal(other(**coded), other(**floats))
    assert reasons


def test_a_copy_or_an_index_stays_coded_while_a_model_loads(sides):
    weight, order = sides[0]["a"], torch.randperm(96)
    weight.decodings.loading = True
    assert torch.equal(weight.clone()[order].floats(), sides[1]["a"][order])


def test_a_vector_with_nan_spoils_only_its_own_output(sides):
    weight, vectors = sides[0]["a"], X[0].clone()
    vectors[2, 7] = torch.inf
    found = linear(vectors, weight)
    assert found[2].isnan().all()
    assert torch.equal(found[[0, 1, 3, 4]], linear(X[0], weight)[[0, 1, 3, 4]])


def test_takes_no_vectors_and_more_than_a_buffer_holds(sides, monkeypatch):
    weight = sides[0]["a"]
    assert linear(X[:0], weight).shape == (0, 5, 96)
    expected = linear(X, weight), weight.floats()
    monkeypatch.setattr(_matrix, "_MOST_FLOATS", 300)
    assert torch.equal(linear(X, weight), expected[0])
    assert torch.equal(weight.floats(), expected[1])


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_many_vectors_are_never_all_in_float32_and_give_the_same_bits(sides, monkeypatch, dtype):
    arguments = X.to(dtype), sides[0]["a"], torch.ones(96, dtype=dtype)
    multiply, counts = _matrix.Matrix.multiply, []
    with torch.no_grad():
        expected = linear(*arguments)
        monkeypatch.setattr(_rows, "_BATCH_FLOATS", 0)
        monkeypatch.setattr(_rows, "_LEAST_VECTORS", 4)
        monkeypatch.setattr(
            _matrix.Matrix, "multiply", lambda self, x: counts.append(len(x)) or multiply(self, x)
        )
        assert torch.equal(linear(*arguments), expected)
    assert counts == [4, 4, 2]


def test_refuses_wrong_shapes_wrong_indices_and_writes(sides):
    weight = sides[0]["a"]
    with torch.no_grad(), pytest.raises(RuntimeError, match="vectors of 64"):
        linear(X[..., :32], weight)
    for index in -1, 96:
        with pytest.raises(IndexError, match="96 rows"):
            embedding(torch.tensor([index]), weight)
    for write in weight.zero_, weight.data[3].zero_, lambda: torch.add(X, 1, out=weight):
        with pytest.raises(LatqError, match="cannot be changed"):
            write()
