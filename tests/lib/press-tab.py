"""Types each argument and a tab into an interactive bash, and prints the line that results."""
import os
import pty
import signal
import sys

with open("bashrc", "w") as rc:
    rc.write(r"""
. /usr/share/bash-completion/bash_completion
show() { printf '%s\n' "$READLINE_LINE" >>lines; READLINE_LINE=; }
bind -x '"\C-t": show'
PS1='ready> '
""")

signal.alarm(300)
pid, terminal = pty.fork()
if pid == 0:
    os.environ.update(TERM="dumb", INPUTRC="/dev/null")
    os.execvp("bash", ["bash", "--noprofile", "--rcfile", "bashrc", "-i"])

seen = b""
while b"ready> " not in seen:
    seen += os.read(terminal, 4096)
os.write(terminal, "".join(line + "\t\x14" for line in sys.argv[1:]).encode() + b"exit\n")
try:
    while os.read(terminal, 4096):
        pass
except OSError:
    pass
os.waitpid(pid, 0)
with open("lines") as lines:
    sys.stdout.write(lines.read())
