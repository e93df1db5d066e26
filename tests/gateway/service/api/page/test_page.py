"""The page in Chromium, against a real gateway that is fed through MQTT."""

import json
import re

import numpy as np
import pandas
import pytest
from playwright.sync_api import expect

from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import beats_along, pregnancy
from fetalbeat_wire import FLAG_LEAD_OFF
from tests.gateway.trace.traces import changed, level
from tests.support.gateway import gateway_in_threads
from tests.support.signals import STARTED_MS, frames_of
from tests.support.waiting import wait_for

A_RATE, NO_RATE = re.compile(r"^\d+$"), "– –"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`past` has 12 minutes from 09:30: a gap at 2, a deceleration at 4. Then it was used again."""
    with gateway_in_threads(tmp_path_factory.mktemp("gateway")) as gateway:
        beats_s = beats_along(changed(level(12, band_bpm=8), 240, 60, -35))
        frames = list(
            encode_lead(pregnancy(720, fetal_beats_s=beats_s).samples_uv, started_ms=STARTED_MS)
        )
        gateway.publish("past", frames[:120] + frames[150:])
        gateway.finished("past")
        gateway.publish("past", frames_of(20))
        yield gateway


PAST = "#/devices/past/recordings/past-0000000000000000"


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


def test_a_live_device_is_followed_through_lead_off_and_silence(served, wear, visit):
    belt = wear(served, "live", 40, fetal_bpm=150, maternal_bpm=70)
    page = visit(served)
    card = page.get_by_role("link", name="live")
    expect(card).to_contain_text("Good signal")
    card.click()
    expect(part(page, "currency")).to_have_text("● Live")
    expect(part(page, "fhr")).to_have_text(re.compile(r"^1[45]\d$"))
    expect(part(page, "mhr")).to_have_text(re.compile(r"^[67]\d$"))
    pen_was = strokes(page, "fetal")[-1][-1, 0]
    wave_was = page.locator(".ecg.fetal .wave").get_attribute("d")
    wait_for(lambda: strokes(page, "fetal")[-1][-1, 0] > pen_was)
    expect(page.locator(".ecg.fetal .wave")).not_to_have_attribute("d", wave_was)
    assert (
        page.locator(".ecg.fetal .beat").count() > page.locator(".ecg.maternal .beat").count() > 4
    )

    belt.flags = FLAG_LEAD_OFF
    expect(part(page, "hint")).to_contain_text("Check the electrodes")
    expect(part(page, "fhr")).to_have_text(NO_RATE)

    belt.is_silent = True
    expect(part(page, "status")).to_contain_text("No data")
    expect(part(page, "currency")).to_contain_text("Not live")
    expect(part(page, "paper")).to_have_class(re.compile("stale"))


def test_an_alert_is_shown_in_words_and_comes_first(served, wear, visit):
    wear(served, "slow", 150, fetal_beats_s=beats_along(level(7, 96, band_bpm=8)), maternal_bpm=70)
    page = visit(served)
    card = page.get_by_role("link", name="slow")
    expect(card).to_contain_text("⚠ Low rate")
    expect(page).to_have_title(re.compile("^⚠"))
    names = page.locator(".card h2").all_inner_texts()
    assert names.index("slow") < names.index("past")
    page.get_by_label("Find a device").fill("neither")
    expect(page.get_by_role("link", name="past")).to_be_hidden()
    card.click()
    expect(page.get_by_role("alert").filter(has_text="Low rate")).to_contain_text("below 110 bpm")
    expect(page.locator(".paper .alert")).to_have_text("⚠ Low rate")


def test_a_gap_is_drawn_as_a_gap_and_an_event_where_it_was(served, visit):
    page = visit(served, PAST)
    expect(part(page, "currency")).to_have_text("Past recording, ended 09:42:00")
    minutes_x, _ = rules(page)
    for heart in ("fetal", "maternal"):
        for stroke in strokes(page, heart):
            minutes = np.interp(stroke[:, 0], minutes_x, range(minutes_x.size))
            assert minutes.max() <= 2.01 or minutes.min() >= 2.49
    widths = page.locator(".paper .gap").evaluate_all("all => all.map(e => e.width.baseVal.value)")
    assert max(widths) / np.diff(minutes_x)[0] == pytest.approx(0.6, abs=0.11)
    band = page.locator(".deceleration .band")
    assert float(band.get_attribute("x")) == pytest.approx(minutes_x[4], abs=5)
    expect(part(page, "figures")).to_contain_text(re.compile("Baseline140 bpm.*Decelerations1"))


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["desktop", "phone"])
def test_both_papers_keep_their_proportions_and_the_page_fits(served, visit, screen):
    page = visit(served, PAST, **screen)
    for paper, cm_a_minute, top_bpm, bpm_a_cm in (("European", 1, 200, 20), ("US", 3, 240, 30)):
        page.get_by_label(paper, exact=True).check()
        expect(part(page, "scale")).to_contain_text(f"{cm_a_minute} cm/min")
        minutes_x, rates_y = rules(page)
        px_a_cm = rates_y[0] - rates_y[1]
        assert np.diff(minutes_x) == pytest.approx(cm_a_minute * px_a_cm, abs=0.01)
        pen_y = np.median(np.concatenate(strokes(page, "fetal"))[:, 1])
        assert top_bpm - (pen_y - rates_y[-1]) / px_a_cm * bpm_a_cm == pytest.approx(140, abs=3)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_a_past_recording_is_chosen_scrolled_and_downloaded_by_keyboard(served, visit):
    page = visit(served, viewport={"width": 420, "height": 800})

    def tab_to(locator):
        expect(locator).to_be_visible()
        for _ in range(30):
            page.keyboard.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {locator}")

    tab_to(page.get_by_role("link", name="past"))
    page.keyboard.press("Enter")
    tab_to(part(page, "recordings"))
    page.keyboard.press("ArrowDown")
    expect(part(page, "currency")).to_contain_text("ended 09:42:00")
    assert page.url.endswith(PAST)
    expect(page.locator(".paper .time").last).to_have_text(re.compile("09:4"))
    tab_to(page.get_by_role("slider"))
    page.keyboard.press("Home")
    expect(page.locator(".paper .time").first).to_have_text("09:30")
    tab_to(page.get_by_role("button", name="Deceleration"))
    page.keyboard.press("Enter")
    expect(part(page, "moment")).to_have_text(re.compile(r"09:3[45]:\d\d: fetal (9|10)\d,"))
    tab_to(page.get_by_role("link", name="CSV"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert len(pandas.read_csv(download.value.path())) == 4 * 720


def test_dragging_pulls_the_paper_along(served, visit):
    page = visit(served, PAST, viewport={"width": 420, "height": 900})
    band = page.locator(".deceleration .band")
    was = float(band.get_attribute("x"))
    middle = part(page, "paper").bounding_box()["y"] + 100
    page.mouse.move(200, middle)
    page.mouse.down()
    page.mouse.move(215, middle)
    page.mouse.up()
    assert float(band.get_attribute("x")) == pytest.approx(was + 15, abs=0.5)


def test_markup_in_a_status_stays_text(served, visit):
    markup = "<img src=x onerror=\"document.title='taken'\"><b>bold</b>"
    status = {"last_error": markup, markup: 1, "front_end": "constructor"}
    served.publish_status("marked", json.dumps(status).encode())
    page = visit(served, "#/devices/marked")
    page.get_by_text("What the device says").click()
    expect(part(page, "report").get_by_text(markup, exact=True)).to_have_count(2)
    assert page.locator("main img, main dl b").count() == 0
    expect(part(page, "source")).to_be_hidden()
    assert "default-src 'self'" in served.http.get("/").headers["Content-Security-Policy"]


def test_an_unknown_device_or_recording_is_said_to_be_so(served, visit):
    page = visit(served, "#/devices/nobody")
    expect(page.get_by_text("Nothing has been heard")).to_be_visible()
    page.goto(f"{served.url}/#/devices/past/recordings/past-1")
    expect(part(page, "currency")).to_have_text("No such recording")


def test_a_gateway_that_hangs_is_a_lost_connection(served, visit):
    page = visit(served)
    expect(page.locator("#connection")).to_have_text("● Connected")
    page.route("**/v1/**", lambda _: None)  # neither answered nor refused
    expect(page.locator("#lost")).to_contain_text("Connection lost")
    expect(page.get_by_role("link", name="past")).to_contain_text("Unknown")


def test_the_page_asks_for_the_token_and_outlives_its_gateway(
    start_gateway, mosquitto, wear, visit
):
    token = "a-token-that-is-long-enough-for-the-gateway"
    gateway = start_gateway(broker=mosquitto.url, token=token)
    wear(gateway, "belt", 30)
    page = visit(gateway, "#/devices/belt")
    page.get_by_label("API token").fill("not the token")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not the token")
    page.get_by_label("API token").fill(token)
    page.keyboard.press("Enter")
    expect(part(page, "fhr")).to_have_text(A_RATE)
    assert strokes(page, "fetal")  # the trace comes by a request of its own

    gateway.kill()
    expect(page.locator("#lost")).to_contain_text("Connection lost")
    expect(part(page, "fhr")).to_have_text(NO_RATE)
    expect(part(page, "mhr")).to_have_text(NO_RATE)
    expect(part(page, "paper")).to_have_class(re.compile("stale"))
    pen_was = strokes(page, "fetal")[-1][-1, 0]

    gateway.start()
    expect(page.locator("#lost")).to_be_empty()
    expect(part(page, "fhr")).to_have_text(A_RATE)
    wait_for(lambda: strokes(page, "fetal")[-1][-1, 0] > pen_was)

    page.context.clear_cookies()
    expect(page.get_by_label("API token")).to_be_visible()
