"""Speed beside ggml, OpenBLAS and CLBlast."""
