"""Measures the runtime on the SmolLM2 models, beside llama.cpp and transformers."""
