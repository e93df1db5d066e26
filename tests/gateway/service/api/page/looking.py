"""Reading what the page shows."""

import re

import numpy as np
from playwright.sync_api import expect

A_RATE, NO_RATE = re.compile(r"^\d+$"), "– –"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


def part(page, name):
    return page.locator(f"[data-part={name}]")


def strokes(page, heart):
    """The pen's unbroken lines, each as rows of (x, y)."""
    pen = page.locator(f".pen.{heart}")
    expect(pen).to_have_attribute("d", re.compile("L"))
    pieces = pen.get_attribute("d").replace("h0", "").split("M")[1:]
    return [np.array(re.split("[ L]", piece), float).reshape(-1, 2) for piece in pieces]


def rules(page):
    """Where the paper's heavy rules are: those of the minutes, and those of the rates."""
    path = page.locator(".paper .major").get_attribute("d")
    patterns = (r"M([\d.]+) [\d.]+V", r"M[\d.]+ ([\d.]+)H")
    return [np.array(re.findall(pattern, path), float) for pattern in patterns]
