from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import calc_crc24q

from processing.formats.rtcm import crc24


@given(st.binary(max_size=40), st.sampled_from([1, 26, 90]))
def test_the_rtcm_checksum_is_pyrtcms_at_any_length(piece, repeats):
    assert crc24(piece * repeats) == calc_crc24q(piece * repeats)
