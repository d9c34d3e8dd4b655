"""What is timed, and what is compared with what."""

from dataclasses import dataclass, replace

LARGE_ROWS = 114688
HEAD_ROWS = 49152
# A "plain" type is left in the file's layout. ggml has other kernels for that, which may be faster.
FOUR_BIT_TYPES = ("Q4_0", "Q4_K", "IQ4_XS", "Q4_0 plain", "Q4_K plain")


@dataclass(frozen=True)
class Job:
    """One timed piece of work: a product, or with no vectors an encoding."""

    who: str = "latq"
    rows: int = 4096
    columns: int = 4096
    vectors: int = 0
    bits: float = 4.125
    lattice: str = "e8"
    java: bool = False
    two_sided: bool = False
    avx2: bool = False

    @property
    def work(self) -> str:
        return f"{self.rows} x {self.columns}, " + (
            f"batch {self.vectors}" if self.vectors else "encoding"
        )

    @property
    def label(self) -> str:
        if self.who != "latq":
            return self.who + " AVX2" * self.avx2
        extras = " Java" * self.java + " two-sided" * self.two_sided + " AVX2" * self.avx2
        return f"latq {self.lattice} {self.bits:g}{extras}"


@dataclass(frozen=True)
class Result:
    """Weights or multiply-adds per second, and what else the run showed."""

    rate: float
    facts: dict[str, str | float | bool]


@dataclass(frozen=True)
class Comparison:
    """latq against the fastest of the peers. The others are only shown."""

    ours: Job
    peers: tuple[Job, ...]
    others: tuple[Job, ...] = ()


def _product(
    vectors: int, peers: tuple[str, ...], ours: Job | None = None, others: tuple[str, ...] = ()
) -> Comparison:
    ours = replace(ours or Job(), vectors=vectors)

    def jobs(names: tuple[str, ...]) -> tuple[Job, ...]:
        # ggml's types need rows of whole blocks: 32 weights for Q4_0, and 256 for the others.
        fitting = [name for name in names if ours.columns % 256 == 0 or name.startswith("Q4_0")]
        return tuple(
            Job(name, ours.rows, ours.columns, vectors, avx2=ours.avx2) for name in fitting
        )

    return Comparison(ours, jobs(peers), jobs(others))


def comparisons(shrink: int) -> dict[str, list[Comparison]]:
    """Every group of comparisons by its key, with the rows divided by `shrink`."""
    small, large = Job(rows=4096 // shrink), Job(rows=LARGE_ROWS // shrink)
    file, small_file = Job(rows=262144 // shrink), Job(rows=65536 // shrink)
    four_bit, low_bit = FOUR_BIT_TYPES, ("Q3_K", "IQ2_XXS")
    q4_k, q4_0, iq4_xs, q3_k = (replace(small, who=n) for n in ("Q4_K", "Q4_0", "IQ4_XS", "Q3_K"))
    iq2_xxs = Job("IQ2_XXS", small.rows // 8)
    avx2 = replace(small, avx2=True)

    def trellis(job: Job, bits: float = 4) -> Job:
        return replace(job, lattice="trellis", bits=bits)

    return {
        "encode": [Comparison(file, (q4_k,), (q4_0, q3_k, iq2_xxs))],
        "encode_java": [Comparison(replace(small_file, java=True), (q4_k,))],
        "gemv_large": [_product(1, four_bit, large, low_bit)],
        "gemv_small": [_product(1, four_bit, small, low_bit)],
        "gemv_head": [_product(1, ("Q8_0",), Job(rows=HEAD_ROWS // shrink, bits=8))],
        "gemv_4": [_product(4, four_bit, small)],
        "gemm": [_product(512, four_bit, small, low_bit)],
        "gemm_blas": [_product(512, ("OpenBLAS",), small, ("CLBlast",))],
        "gemv_768": [_product(1, four_bit, replace(small, columns=768))],
        "avx2_gemv": [_product(1, four_bit, avx2)],
        "avx2_gemm": [_product(512, four_bit, avx2)],
        "trellis_encode": [Comparison(trellis(file), (q4_k,))],
        "trellis_gemv_large": [_product(1, four_bit, trellis(large))],
        "trellis_gemv_3": [_product(1, ("Q3_K",), trellis(large, 3))],
        "trellis_gemv_2": [_product(1, ("IQ2_XXS",), trellis(large, 2))],
        "trellis_gemm": [_product(512, four_bit, trellis(small))],
        "trellis_avx2": [_product(vectors, four_bit, trellis(avx2)) for vectors in (1, 512)],
        "encode_leech": [Comparison(Job(rows=16384 // shrink, lattice="leech"), (iq4_xs,))],
        "batches": [_product(vectors, four_bit, small) for vectors in (2, 3, 4, 8, 16, 32, 64)],
        "lengths": [
            _product(vectors, four_bit, replace(small, columns=columns))
            for columns in (768, 1600, 11008)
            for vectors in (1, 512)
        ],
        "bits": [
            _product(vectors, (peer,), replace(small, bits=bits))
            for bits, peer in (
                (1.75, "IQ2_XXS"),
                (2.5, "Q2_K"),
                (3.5, "Q3_K"),
                (4.75, "Q4_K"),
                (5.125, "Q5_K"),
                (6.125, "Q6_K"),
                (8, "Q8_0"),
            )
            for vectors in (1, 512)
        ],
        "low_bits": [
            _product(vectors, (peer,), replace(size, bits=bits))
            for bits, peer in ((2.125, "IQ2_XXS"), (3.125, "Q3_K"))
            for size, vectors in ((large, 1), (small, 1), (small, 512))
        ],
        "two_sided": [
            Comparison(
                replace(small, vectors=vectors, two_sided=True), (replace(small, vectors=vectors),)
            )
            for vectors in (1, 16, 512)
        ],
    }


# With AVX-512 and GFNI.
TARGETS = {
    "encode": 10.0,
    "encode_java": 1.0,
    "gemv_large": 1.1,
    "gemv_small": 0.9,
    "gemv_head": 0.9,
    "gemv_4": 1.1,
    "gemm": 1.2,
    "gemm_blas": 2.5,
    "gemv_768": 0.85,
    "avx2_gemv": 0.85,
    "avx2_gemm": 1.0,
    "trellis_encode": 4.5,
    "trellis_gemv_large": 1.05,
    "trellis_gemv_3": 1.0,
    "trellis_gemv_2": 1.5,
    "trellis_gemm": 1.2,
}
# Where they differ with AVX2 alone.
AVX2_TARGETS = {
    "encode": 6.0,
    "trellis_encode": 2.3,
    "trellis_gemv_large": 0.55,
    "trellis_gemm": 1.0,
}
