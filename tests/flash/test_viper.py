"""A kernel means the same in machine code, and lets the samples' callbacks through."""

import ast
import subprocess

from fetalbeat_flash.viper import SERVE_CALLBACKS, to_viper
from tests.device.board import micropython

KERNEL = """
def add_up(values: "array[int]", then) -> int:
    then()
    total = 0
    for i in range(len(values)):
        total += values[i] >> 1
    return total
"""


def run(code):
    viper = ast.unparse(to_viper(ast.parse(KERNEL).body[0], word_bits=64))
    program = f"import micropython\nfrom array import array\n{SERVE_CALLBACKS}\n{viper}\n{code}"
    return int(subprocess.check_output([micropython(), "-c", program]))


def test_negative_words_keep_their_sign():
    assert run("print(add_up(array('i', [-8, 2, -1 << 30]), int))") == -4 + 1 - (1 << 29)


def test_a_waiting_callback_runs_before_a_long_loop_ends():
    code = """
values = array('i', [0] * 200)
def store(value): values[199] = value
print(add_up(values, lambda: micropython.schedule(store, 14)))
"""
    assert run(code) == 7
