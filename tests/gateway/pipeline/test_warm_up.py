"""A gateway compiles before it takes frames: compiling later would stall every device."""

import subprocess
import sys

PROGRAM = """
import gc
from numba.core.dispatcher import Dispatcher
from fetalbeat.pipeline import analyze_live, warm_up
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import decode_frame

def compiled():
    kernels = (it for it in gc.get_objects() if isinstance(it, Dispatcher))
    ours = (it for it in kernels if it.__module__.startswith("fetalbeat."))
    return {(it.__name__, signature) for it in ours for signature in it.signatures}

signals = [pregnancy(40, fetal_uv=height).pair_uv for height in (24, 5, 0)]
devices = [list(encode_lead(leads)) for pair in signals for leads in (pair[0], pair)]
warm_up()
before = compiled()
for frames in devices:
    analyze_live([decode_frame(frame) for frame in frames])
assert before
assert compiled() == before, compiled() - before
"""


def test_warming_up_leaves_no_kernel_to_compile():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
