"""Edits to site files and users files keep their comments and layout."""

import tomllib

import pytest

from metdb.web.access_control import Team, add_user
from metdb.web.workspace import comment_out

SITE = """\
# Quarry, as submitted.
name   = "quarry"   # aligned by hand
archive = "../all.duckdb"

[report]
title = '''
[[load]]
is only text here
'''

[[load]]  # the mast
files = [
  "../mast.csv",
]
[load.unit]
wind_speed = "km/h"

# The ground.
[surface]
land_use = "land-use.csv"
"""
COPY = """\
# Quarry, as submitted.
name   = "quarry"   # aligned by hand
# archive = "../all.duckdb"

[report]
title = '''
[[load]]
is only text here
'''

# [[load]]  # the mast
# files = [
#   "../mast.csv",
# ]
# [load.unit]
# wind_speed = "km/h"

# The ground.
[surface]
land_use = "land-use.csv"
"""


def test_only_the_named_keys_become_comments():
    assert comment_out(SITE, ["archive", "load"]) == COPY
    assert comment_out(SITE, []) == SITE


@pytest.mark.parametrize(
    "text",
    [
        'load = [\n  { files = "a" },\n  { files = "b" },\n]\nname = "x"',
        '[[load]]\nfiles = "a"\n[b]\nc = 1\n[[load]]\nfiles = "b"\n[d]\ne = 2',
        'a.b = 1\n"archive" = "x"\na.c = 2\n[s.one]\nk = 1\n[t]\n[s.two]\nk = 2\n[["load"]]\nf = 1',
    ],
)
def test_every_other_setting_survives_in_any_layout(text):
    kept = {key: v for key, v in tomllib.loads(text).items() if key not in ("archive", "load")}
    assert tomllib.loads(comment_out(text, ["archive", "load"])) == kept


@pytest.mark.parametrize(
    "layout",
    [
        "# Reviewed in May.\n[users.Ann]  # on leave\nmay   = 'read'\ntoken_sha256 = '{hash}'",
        "# Reviewed in May.\n[users]\nAnn = {{ may = 'read', token_sha256 = '{hash}' }}\n",
    ],
)
def test_a_new_user_is_added_after_what_the_file_holds(write, layout):
    text = layout.format(hash="0" * 64)
    file = write("users.toml", text)
    token = add_user(file, 'Zoë "Z" O.', "decide")
    assert file.read_text(encoding="utf-8").startswith(text)
    assert Team(file).holder_of(token) == ('Zoë "Z" O.', True)
