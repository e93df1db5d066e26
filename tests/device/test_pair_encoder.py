from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetalbeat.files.readers import read_recording
from fetalbeat.reconstruction import rebuild
from fetalbeat_device.pair_encoder import PAIR_MAX_BYTES, PAIR_MEAN_BYTES, PairEncoder
from fetalbeat_lab.datasets import UNRELIABLE
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FLAG_LEAD_OFF, MAX_COUNT, PROFILES, decode_frame
from tests.device import encode_pairs, encode_windows
from tests.device.board import ROOT, environment, micropython
from tests.device.test_encoder import windows
from tests.device.test_ports import HERE, output_of
from tests.wire.test_golden_frames import assert_holds_both_leads


def encode(profile, *pairs, **options):
    encoder = PairEncoder(profile, recording="0" * 16, started_ms=0, uv_per_count=1)
    return [encoder.encode(pair, sequence=0, elapsed_ms=0, **options) for pair in pairs]


def noise(*levels):
    return np.random.default_rng(0).normal(0, np.c_[list(levels)], (len(levels), 1000)).astype(int)


@given(
    st.sampled_from(list(PROFILES)),
    st.lists(st.tuples(windows(), windows()), min_size=1, max_size=3),
)
def test_a_frame_holds_the_sums_of_both_leads(profile, pairs):
    frames = encode(profile, *pairs)
    for pair, data in zip(pairs, frames):
        assert_holds_both_leads(decode_frame(data), pair)
    if profile == "standard":
        assert max(map(len, frames)) <= PAIR_MAX_BYTES
        assert sum(map(len, frames)) <= PAIR_MEAN_BYTES * len(frames)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("flags", [(0, 0), (0, FLAG_LEAD_OFF), (FLAG_LEAD_OFF, 0)])
def test_noise_from_rail_to_rail_with_the_longest_header_fits_in_a_frame(profile, flags):
    pair = np.random.default_rng(0).choice([-MAX_COUNT, MAX_COUNT], (2, 1000))
    spans = [(start, start + 2) for start in range(130, 930, 50)]
    encoder = PairEncoder(profile, recording="0" * 16, started_ms=0, uv_per_count=1)
    data = encoder.encode(
        pair, sequence=2**30 - 1, elapsed_ms=0, flags=flags, invalid=(spans, spans)
    )
    assert [lead.invalid for lead in decode_frame(data).leads] == [tuple(spans)] * 2


def test_lossless_is_exact_again_after_noise_that_overflowed_a_frame():
    quiet = noise(3000, 3000)
    loud, after = map(decode_frame, encode("lossless", noise(200_000, 200_000), quiet))
    assert loud.leads[0].step > 1
    assert [np.add(lead.values, lead.mean).tolist() for lead in after.leads] == quiet.tolist()


def test_pairs_of_the_trusted_records_average_under_340_bytes(data):
    headers = sorted((data / "challenge-2013").glob("*.hea"))
    records = [read_recording(str(path)) for path in headers if path.stem not in UNRELIABLE]
    leads = [np.array([record.lead(index) for index in range(4)]) for record in records]
    pairs = [four[list(pair)] for four in leads for pair in combinations(range(4), 2)]
    means = [np.mean([len(frame) for frame in encode_lead(pair)]) for pair in pairs]
    print(round(np.mean(means), 1))
    assert len(means) == 48 * 6
    assert 330 < np.mean(means) <= max(means) <= 340


def test_a_faint_signal_survives_under_noise_that_the_leads_share():
    faint = pregnancy(10, maternal_uv=0, fetal_uv=10, noise_uv=0.5, mains_uv=0).samples_uv
    shared = pregnancy(10, seed=1, fetal_uv=0, noise_uv=60).samples_uv
    pair = np.array([shared, faint - 0.75 * shared])

    together = rebuild(map(decode_frame, encode_lead(pair)))
    apart = np.array([rebuild(map(decode_frame, encode_lead(lead))) for lead in pair])
    errors = [np.std([0.75, 1] @ rebuilt - faint) for rebuilt in (together, apart)]
    assert errors[0] < 0.2 * errors[1]


@pytest.mark.parametrize("off", [0, 1])
def test_a_lead_that_is_off_leaves_the_other_untouched_and_finer(off):
    pair = noise(300, 300)
    flags = [FLAG_LEAD_OFF * (index == off) for index in range(2)]
    both, one = (decode_frame(encode("standard", pair, flags=f)[0]) for f in ((0, 0), flags))
    assert (one.coupling, any(one.leads[off].values)) == (0, False)
    assert one.leads[1 - off].step < both.leads[1 - off].step / 2


def test_micropython_gives_the_bytes_of_cpython():
    code = "import encode_pairs as p, encode_windows as w; print(*p.frames(w.windows))"
    path = environment(ROOT / "shared", ROOT / "device", HERE)
    found = output_of([micropython(), "-c", code], env=path)
    assert found == encode_pairs.frames(encode_windows.windows)
