"""An executor that stops a run part of the way."""

import time
from concurrent.futures import ThreadPoolExecutor


class Counting(ThreadPoolExecutor):
    """Counts the frames that it is given, and fails from the frame `limit` on."""

    def __init__(self, limit):
        super().__init__(1)
        self.limit, self.frames = limit, 0

    def submit(self, work, source, first):
        self.frames += len(source)
        return super().submit(self.interrupt if first >= self.limit else work, source, first)

    def interrupt(self, *_):
        time.sleep(0.2)  # lets the caller take the finished frames first
        raise KeyboardInterrupt
