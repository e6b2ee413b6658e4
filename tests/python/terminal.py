"""Drives a program through a pseudo-terminal, and keeps the screen that a person would see."""

import fcntl
import os
import select
import struct
import subprocess
import termios
import time

import pyte

PATIENCE = 60


class Terminal:
    def __init__(self, words, cwd, env, columns=80):
        self.screen = pyte.Screen(columns, 200)
        self._stream = pyte.ByteStream(self.screen)
        self.raw = b""
        self._ours, theirs = os.openpty()
        fcntl.ioctl(self._ours, termios.TIOCSWINSZ, struct.pack("4H", self.screen.lines, columns, 0, 0))
        # As the controlling terminal, so that Ctrl-C becomes a signal.
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *words], stdin=theirs, stdout=theirs, stderr=theirs, cwd=cwd, env=env
        )
        os.close(theirs)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)

    def lines(self):
        return [line.rstrip() for line in self.screen.display[: self.screen.cursor.y + 1]]

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "\n".join(self.lines())
            if select.select([self._ours], [], [], 0.02)[0]:
                try:
                    data = os.read(self._ours, 65536)
                except OSError:  # The program has ended.
                    continue
                self.raw += data
                self._stream.feed(data)

    def wait_for_line(self, text):
        """Until the line with the cursor is this."""
        self.wait_until(lambda: self.lines()[-1] == text)

    def is_reading_keys(self):
        return not termios.tcgetattr(self._ours)[3] & termios.ICANON

    def enter(self, keys, prompt="main>"):
        """Types a line, and returns the lines between it and the next prompt."""
        row = self.screen.cursor.y
        self.type(keys + "\r")
        self.wait_until(lambda: self.screen.cursor.y > row and self.lines()[-1] == prompt)
        return self.lines()[row + 1 : -1]

    def wait_for_exit(self):
        self.wait_until(lambda: self.process.poll() is not None)
        return self.process.returncode
