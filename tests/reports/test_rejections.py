"""What a report lists as rejected is not in its metfile."""

from metdb import Decision
from metdb.reports.compliance.data_chapters import quality_chapter
from metdb.reports.compliance.side_files import side_files
from metdb.reports.printing.templating import fill
from tests.samples import daily_soundings, make_site, read_surface, weather


def test_a_rejected_value_is_out_until_it_is_accepted_and_a_level_shows_its_height(
    archive, tmp_path
):
    days = weather("2023-01-01", 2)
    days.loc["2023-01-01 12:00", "temperature_c"] = 55
    site = make_site(tmp_path, {"m": days}, daily_soundings("2023-01-01", 2))

    def listed_and_written(build):
        flags = build.provenance.flags
        hottest = read_surface(build.metfiles["test.sfc"]).query("T < 900")["T"].max()
        return "rejected" in flags["outcome"].to_list(), hottest > 320

    assert listed_and_written(archive.build(site)) == (True, False)
    signed = {"author": "custodian", "reason": "Trial", "utc_offset": 10}
    noon, launch = "2023-01-01 12:00", "2023-01-01 10:00"
    archive.decide(
        Decision("accept", station="m", variable="temperature", start=noon, end=noon, **signed),
        Decision(
            "reject",
            station="94866",
            variable="sounding",
            height=2000,
            start=launch,
            end=launch,
            **signed,
        ),
    )
    build = archive.build(site)
    assert listed_and_written(build) == (False, True)
    html = fill("quality.html", {"quality": quality_chapter(build), "beside": side_files(build)})
    assert "94866, sounding at 2000 m" in html
