"""Runs a command on a pseudo-terminal, and types the next answer (a JSON list on stdin) at each prompt."""

import json
import os
import pty
import select
import subprocess
import sys
import termios

answers = json.loads(sys.stdin.buffer.read())
keyboard, terminal = pty.openpty()
child = subprocess.Popen(sys.argv[1:], stdin=terminal, stdout=terminal, stderr=terminal)
screen = b""
while True:
    ended = child.poll() is not None
    if select.select([keyboard], [], [], 0.05)[0]:
        screen += os.read(keyboard, 4096)
        if answers and screen.endswith(b": "):
            os.write(keyboard, answers.pop(0).encode())
    elif ended:
        break
echoes = bool(termios.tcgetattr(terminal)[3] & termios.ECHO)
print(json.dumps({"screen": screen.decode(), "code": child.returncode, "echoes": echoes}))
