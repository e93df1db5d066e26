import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetalbeat.files.readers import read_recording
from fetalbeat_device.encoder import STANDARD_MAX_BYTES, Encoder
from fetalbeat_lab.datasets import UNRELIABLE
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import FLAG_LAST, MAX_COUNT, MAX_SPANS, PROFILES, decode_frame
from tests.wire.test_golden_frames import project


def encode(profile, *windows, **options):
    encoder = Encoder(profile, recording="0" * 16, started_ms=0, uv_per_count=1)
    return [encoder.encode(counts, sequence=0, elapsed_ms=0, **options) for counts in windows]


@st.composite
def windows(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    level = draw(st.integers(0, 22))
    counts = draw(st.integers(-MAX_COUNT, MAX_COUNT)) + rng.integers(1 << level, size=1000)
    counts[draw(st.integers(0, 999)) :] -= draw(st.integers(0, 2 * MAX_COUNT))
    return counts.clip(-MAX_COUNT, MAX_COUNT)


@given(st.sampled_from(list(PROFILES)), st.lists(windows(), min_size=1, max_size=3))
def test_a_frame_holds_the_sums_to_half_a_step(profile, windows):
    for counts, data in zip(windows, encode(profile, *windows)):
        frame = decode_frame(data)
        error = np.multiply(frame.values, frame.step) - project(frame.profile, counts - frame.mean)
        assert frame.mean == counts.sum() // 1000
        assert abs(error).max() <= frame.step // 2
        assert len(data) <= STANDARD_MAX_BYTES if profile == "standard" else frame.step == 1


@pytest.mark.parametrize("profile", PROFILES)
def test_noise_from_rail_to_rail_fits_in_a_frame(profile):
    counts = np.random.default_rng(0).choice([-MAX_COUNT, MAX_COUNT], 1000)
    assert decode_frame(encode(profile, counts)[0]).length == 1000


def test_standard_frames_of_the_trusted_records_average_under_200_bytes(data):
    headers = sorted((data / "challenge-2013").glob("*.hea"))
    records = [read_recording(str(path)) for path in headers if path.stem not in UNRELIABLE]
    leads = [record.lead(index) for record in records for index in range(4)]
    sizes = {
        profile: [len(frame) for lead in leads for frame in encode_lead(lead, profile=profile)]
        for profile in PROFILES
    }
    print({profile: round(float(np.mean(sizes[profile])), 1) for profile in PROFILES})
    assert len(sizes["standard"]) == 48 * 4 * 60
    assert 180 < np.mean(sizes["standard"]) <= max(sizes["standard"]) <= 200
    assert np.mean(sizes["lossless"]) < 700


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_heavy_mains_costs_little_detail(mains_hz):
    noise = np.random.default_rng(0).normal(0, 30, 1000)
    mains = 1000 * np.sin(2 * np.pi * mains_hz * np.arange(1000) / 1000)
    clean, humming = (encode("standard", x.astype(int))[0] for x in (noise, noise + mains))
    assert decode_frame(humming).step < 3 * decode_frame(clean).step


def test_detail_returns_in_the_window_after_an_artefact():
    quiet, loud = np.random.default_rng(0).normal(0, [[30], [100_000]], (2, 1000)).astype(int)
    before, _, after = map(decode_frame, encode("standard", quiet, loud, quiet))
    assert after.step < 1.7 * before.step


def test_what_an_invalid_span_held_leaves_no_trace():
    counts = np.arange(1000)
    spoiled = np.where((counts >= 100) & (counts < 200), 1 << 40, counts)
    frame = decode_frame(encode("lossless", spoiled, invalid=[(150, 200), (100, 150)])[0])
    assert frame.invalid == ((100, 200),)
    assert np.add(frame.values, frame.mean).tolist() == counts.tolist()
    assert spoiled[100] == 1 << 40


@given(st.sets(st.integers(0, 999), min_size=1, max_size=300))
def test_any_number_of_invalid_samples_stays_invalid(lost):
    [data] = encode("standard", [0] * 1000, invalid=[(i, i + 1) for i in lost])
    spans = decode_frame(data).invalid
    assert len(spans) <= MAX_SPANS
    assert all(any(start <= i < stop for start, stop in spans) for i in lost)
    assert (spans[0][0], spans[-1][1]) == (min(lost), max(lost) + 1)


def test_a_partial_last_window_is_padded():
    frame = decode_frame(encode("lossless", [7] * 300, flags=FLAG_LAST)[0])
    assert (frame.length, frame.invalid, frame.mean) == (300, ((300, 1000),), 7)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [([0] * 999, "length is 999"), ([MAX_COUNT + 1] * 1000, "more µV per count")],
)
def test_a_window_that_no_board_could_give_is_refused(counts, cause):
    with pytest.raises(ValueError, match=cause):
        encode("standard", counts)
