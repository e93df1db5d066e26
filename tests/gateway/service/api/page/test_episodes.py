"""Episodes on the page: across reboots, and labelled, ended and erased by a person."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from fetalbeat.service import tokens
from tests.gateway.service.api.page.looking import NO_RATE, part, strokes
from tests.support.gateway import gateway_in_threads
from tests.support.signals import STARTED_MS, boot, frames_of

MARKUP = '<img src=x onerror="document.title=1"> =1+1 & Zoë'
TOKEN = "a-token-that-is-long-enough-for-the-gateway"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with gateway_in_threads(tmp_path_factory.mktemp("gateway")) as gateway:
        yield gateway


def press(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).click()


def test_the_trace_its_baseline_and_an_alert_run_across_reboots(served, visit):
    for start_s in (0, 70, 140):
        slow = boot(start_s, 65, last=start_s == 140, fetal_bpm=95, maternal_bpm=62)
        served.publish("rebooting", slow)
    served.finished_episode("rebooting")
    page = visit(served, "#/devices/rebooting")
    expect(part(page, "length")).to_have_text("3 min, across 2 reboots")
    expect(part(page, "figures")).to_contain_text(re.compile(r"Baseline(9\d|100) bpm"))
    expect(page.locator(".paper .alert")).to_have_text("⚠ Low rate")
    assert len(strokes(page, "fetal")) >= 3
    assert part(page, "episodes").locator("option").count() == 1


def test_a_person_labels_ends_and_erases_an_episode(served, visit):
    served.publish("worn", boot(0, 30))
    page = visit(served, "#/devices/worn")
    page.get_by_label("Label").fill(MARKUP)
    press(page, "Save")
    expect(part(page, "wearer")).to_have_text(MARKUP)
    expect(part(page, "episodes")).to_contain_text(MARKUP)

    press(page, "Erase…")
    expect(page.get_by_role("dialog")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0
    press(page, "Cancel", "End…", "End it")
    expect(part(page, "currency")).to_contain_text("Past episode")
    episode = served.episode("worn")
    assert (episode["label"], episode["finished"]) == (MARKUP, True)

    press(page, "Erase…", "Erase it")
    expect(page.get_by_text("No episode of this device is stored")).to_be_visible()
    assert served.episode("worn") is None
    expect(part(page, "paper")).to_have_count(0)


def test_a_date_that_is_not_plausible_is_said_to_be_so(served, visit):
    served.publish("ahead", boot(0, 20, started_ms=2 * STARTED_MS))
    page = visit(served, "#/devices/ahead")
    expect(page.get_by_text("Wrong date")).to_be_visible()
    expect(page.get_by_text("not plausible")).to_be_visible()


def test_two_devices_with_one_id_are_said_to_be_so(served, visit):
    page = visit(served, "#/devices/shared")
    with ThreadPoolExecutor(2) as pool:
        for frames in (boot(0, 40), boot(0.5, 40)):
            pool.submit(served.publish, "shared", frames, period_s=0.1)
    expect(page.get_by_role("alert").filter(has_text="Shared id")).to_contain_text("Two devices")
    expect(part(page, "hint")).to_contain_text("another id")
    expect(part(page, "fhr")).to_have_text(NO_RATE)


def test_each_token_sees_and_changes_only_what_it_may(tmp_path, mosquitto, visit):
    secrets = tmp_path / "secrets"
    guest = tokens.add(secrets, "guest", read_only=True, devices=["mine"])
    nurse = tokens.add(secrets, "nurse")
    with gateway_in_threads(
        tmp_path, token=TOKEN, secrets=secrets, broker=mosquitto.url
    ) as gateway:
        for device in ("mine", "other"):
            gateway.publish(device, frames_of(20))
            gateway.finished(device)

        def sign_in(token):
            page = visit(gateway)
            page.get_by_label("API token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator(".miniature .pen.fetal").first).to_be_attached()
            return page

        page = sign_in(guest)
        expect(page.locator("#rights")).to_have_text("Token guest: read-only, some devices only")
        assert page.locator(".card h2").all_inner_texts() == ["mine"]
        page.get_by_role("link", name="mine").click()
        expect(page.get_by_text("may only read")).to_be_visible()
        expect(page.get_by_role("button", name="Erase…")).to_be_disabled()
        page.goto(f"{gateway.url}/#/devices/other")
        expect(page.get_by_text("your token does not open it")).to_be_visible()

        page = sign_in(nurse)
        page.get_by_role("link", name="other").click()
        page.get_by_label("Label").fill("P-017")
        press(page, "Save")
        expect(part(page, "outcome")).to_have_text("Label saved.")
        assert gateway.episode("other")["label"] == "P-017"
