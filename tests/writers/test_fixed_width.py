"""Fixed-width records, against Python's own formatting."""

import numpy as np
import pandas as pd
import pytest

from metdb.writers.fixed_width import Field, format_records


def test_a_value_too_wide_for_its_field_stays_apart():
    fields = [Field("length", "%8.1f"), Field("roughness", "%7.4f")]
    rows = pd.DataFrame({"length": [-1234567.8], "roughness": [0.0004]})
    assert format_records(rows, fields).split() == [b"-1234567.8", b"0.0004"]


@pytest.mark.parametrize("form", ["%6.1f", "%#5.0f", "%6.3f", "%9.4f"])
def test_records_round_as_printf_does(form):
    random = np.random.default_rng(0)
    ties = np.arange(-2000, 2000) / 2000
    values = np.concatenate([random.normal(0, 3000, 2000), ties, ties.round(1) + 273.15, [-0.0]])
    written = format_records(pd.DataFrame({"x": values}), [Field("x", form)])
    assert written.decode().splitlines() == [form % value for value in values]
