"""`latq chat` as a process: on a terminal, and in a pipe."""

import fcntl
import os
import pty
import select
import shutil
import struct
import subprocess
import termios

from support import start

SHOWN = "Hello world é\\u001b[2J!"


def test_a_pipe_gets_an_answer_for_each_line(counting):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    lines = "first\n\nsecond\nthird\nfourth\n/clear\nfifth\n" + "x" * 100
    with start("chat", counting, "--context=100", **pipes) as chat:
        out, err = chat.communicate(lines, 120)
    assert out.splitlines() == [SHOWN] * 5
    assert "tokens/s; prompt 8 (0 cached)" in err
    assert "prompt 37 (7 cached)" in err
    assert "dropped the oldest 2 questions, with the answers: 'first', 'second'" in err
    assert "the context is full" in err.splitlines()[-1]
    assert chat.returncode == 1


def test_a_terminal_has_editing_history_and_ctrl_c(counting, tmp_path):
    # With this template, the model counts on from the message's last character without end.
    folder = shutil.copytree(counting, tmp_path / "model")
    (folder / "chat_template.jinja").write_text("{{ messages[-1].content }}")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    screen = bytearray()

    def enter(keys, expected):
        os.write(ours, keys.encode())
        while expected.encode() not in screen:
            assert select.select([ours], [], [], 120)[0], screen
            screen.extend(os.read(ours, 4096))
        del screen[: screen.index(expected.encode()) + len(expected.encode())]

    with start(
        *("chat", folder, "--history", tmp_path / "history"),
        environment={"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        **dict.fromkeys(["stdin", "stdout", "stderr"], theirs),
    ) as chat:
        try:
            enter("", "> ")
            enter("no\x03", "> ")
            # Ctrl-A goes to the line's start, and Ctrl-P back in the history.
            for keys in ["K\x01!\r", "\x10\r"]:
                enter(keys, "LMNOP")
                enter("\x03", "stopped after")
                enter("", "> ")
            os.write(ours, b"\x04")
            assert chat.wait(60) == 0
        finally:
            chat.kill()
            os.close(ours)
            os.close(theirs)
    assert (tmp_path / "history").read_text().endswith(":!K\n")
