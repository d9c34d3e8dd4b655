"""One side of bench-running: loads a folder, and answers each task on its input with a figure."""

import importlib
import resource
import sys
import time
from pathlib import Path
from typing import Any

PROMPT_TOKENS = 256
GENERATED_TOKENS = 32


def seconds_to_generate(model: Any, prompt: int, new: int) -> float:  # noqa: ANN401
    import torch

    tokens = torch.arange(100, 100 + prompt)[None]
    start = time.perf_counter()
    model.generate(
        tokens,
        attention_mask=torch.ones_like(tokens),
        min_new_tokens=new,
        max_new_tokens=new,
        do_sample=False,
        pad_token_id=0,
    )
    return time.perf_counter() - start


def peak_bytes() -> int:
    # On Linux, getrusage would also count the parent's memory at the fork.
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    folder, side, threads = sys.argv[1:]
    if side == "latq":
        importlib.import_module("latq.transformers")  # Before torch, as the manual advises.
    import torch
    import transformers

    torch.set_num_threads(int(threads))
    transformers.logging.disable_progress_bar()
    dtype = "auto" if side == "latq" else torch.bfloat16
    model = transformers.AutoModelForCausalLM.from_pretrained(folder, dtype=dtype)
    tasks = {
        "generating": lambda: GENERATED_TOKENS / seconds_to_generate(model, 1, GENERATED_TOKENS),
        "prompt": lambda: PROMPT_TOKENS / seconds_to_generate(model, PROMPT_TOKENS, 1),
        "peak": peak_bytes,
    }
    for line in sys.stdin:
        print(tasks[line.strip()](), flush=True)


if __name__ == "__main__":
    main()
