"""usage: type-secret.py SECRET COMMAND

Runs a shell command on a new terminal, types SECRET at its prompt, and prints what it showed.
"""
import os
import pty
import sys
import termios
import time

pid, terminal = pty.fork()
if pid == 0:
    os.execvp("sh", ["sh", "-c", sys.argv[2]])

shown = b""
try:
    while chunk := os.read(terminal, 4096):
        shown += chunk
        if shown.endswith(b": "):
            # OpenSSL turns the echo off only after it has shown the prompt.
            while termios.tcgetattr(terminal)[3] & termios.ECHO:
                time.sleep(0.01)
            os.write(terminal, sys.argv[1].encode() + b"\n")
except OSError:  # Linux reports the other side's exit as EIO
    pass
sys.stdout.buffer.write(shown)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
