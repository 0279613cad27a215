"""A serial port behind which fixed replies wait."""

import os
import select
import threading
import tty


class ReplayPty:
    def __init__(self, path, replies):
        self.path, self.received = path, b""
        self._replies = replies
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        path.symlink_to(os.ttyname(self._theirs))
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._closed.is_set():
            if select.select([self._ours], [], [], 0.05)[0]:
                self.received += (request := os.read(self._ours, 1024))
                for chunk in self._replies(request) if callable(self._replies) else self._replies.get(request, ()):
                    os.write(self._ours, chunk)

    def close(self):
        if not self._closed.is_set():
            self._closed.set()
            self._thread.join()
            self.path.unlink()
            os.close(self._ours)
            os.close(self._theirs)
