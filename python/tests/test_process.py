"""A fit leaves the interpreter free: for other threads, for Ctrl-C, and for a fork."""

import multiprocessing
import os
import signal
import sys
import threading

import numpy as np
import pytest
from conftest import PRF_HZ, ROTATION_HZ

import bladefit


class Watched:
    """An array that tells when it is read."""

    def __init__(self, values, on_read):
        self.values, self.on_read = values, on_read
        self.chunks, self.shape, self.dtype, self.size = None, values.shape, values.dtype, values.size

    def __getitem__(self, index):
        self.on_read(index)
        return self.values[index]


def rotation_hz(iq):
    return bladefit.fit(bladefit.Pulses(iq, PRF_HZ), wires=1).parameters["rotation_hz"].value


def test_other_threads_run_during_a_fit(iq):
    was_read, ended, ticks = threading.Event(), threading.Event(), []

    def tick():
        was_read.wait()
        while not ended.wait(0.001):
            ticks.append(1)

    interval = sys.getswitchinterval()
    # Python itself then never takes the GIL from the thread that has it.
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        rotation_hz(Watched(iq, lambda _: was_read.set()))
    finally:
        was_read.set()
        ended.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert len(ticks) > 10


def test_ctrl_c_ends_the_work_itself_and_the_next_fit_is_unharmed(iq):
    ends = []

    def interrupt(index):
        if not ends:
            os.kill(os.getpid(), signal.SIGINT)
        ends.append(index[0].stop)

    endless = np.broadcast_to(np.complex64(1j), 1 << 28)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rotation_hz(Watched(endless, interrupt))
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(ends) < 128, "half of its 256 slabs were read"
    assert rotation_hz(iq) == pytest.approx(ROTATION_HZ, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_can_fit_after_its_parent_has(iq):
    in_parent = rotation_hz(iq)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(rotation_hz, [iq]).get(timeout=120) == in_parent
