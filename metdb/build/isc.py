"""Which hours a site's ISC files can hold, and what is said of the others."""

from collections.abc import Iterator

import pandas as pd

from metdb.common.text import counted, listed
from metdb.compliance.findings import Finding, Result
from metdb.errors import SettingError
from metdb.methods.base import Method, first_label
from metdb.methods.processing import IscLayout, Processing
from metdb.schema.rules import Rule

_RULE = Rule(
    test="isc_hours",
    title="Hours of the ISC file",
    requirement="An ISC met file has no code for a missing hour, so each must have its inputs.",
    remedy="Fill the gaps from a second station, or use another year.",
)


def isc_layout(processing: Processing, method: Method) -> IscLayout | None:
    """None for a site that writes no ISC file."""
    layout = processing.isc_file or ("plain" if method.is_for_isc else None)
    if processing.randomise_flow and layout is None:
        cause = "processing.randomise_flow is for the ISC file, which needs processing.isc_file."
        raise SettingError(cause, "processing", "randomise_flow")
    return layout


def with_isc_reasons(layout: IscLayout, hours: pd.DataFrame) -> pd.DataFrame:
    """Adds what each hour lacks. A calm lacks nothing, since ISC does not model it."""
    needs = {
        "no wind": "wind_speed_ms",
        "no wind direction": "flow_vector_deg",
        "no temperature": "temperature_c",
        "no cloud": "stability_class",
        "no mixing height": "rural_height_m",
    }
    if layout != "plain":
        needs["no friction velocity"] = "obukhov_length_m"
    if layout == "wet":
        needs["no rain amount"] = "rain_mm"
    lacks = {text: (hours[name].isna() & ~hours["calm"]).to_numpy() for text, name in needs.items()}
    hours = hours.assign(isc_reason=pd.Series(first_label(lacks), hours.index, dtype="str"))
    if not has_modelled_hours(hours):
        raise SettingError(
            f"no hour has all that the ISC file needs: {_causes(hours) or 'all are calm'}.",
            "processing",
            "isc_file",
        )
    return hours


def has_modelled_hours(hours: pd.DataFrame) -> bool:
    return bool((hours["isc_reason"].isna() & ~hours["calm"]).any())


def gaps_name(site_name: str) -> str:
    return f"{site_name}-met-gaps.csv"


def isc_findings(site_name: str, all_hours: pd.DataFrame) -> Iterator[Finding]:
    """One a year for a site that writes ISC files, whatever its rules."""
    for year in all_hours["year"].unique().tolist():
        hours = all_hours[all_hours["year"] == year]
        if not has_modelled_hours(hours):
            evidence = f"The year has no ISC file, since no hour is complete: {_causes(hours)}."
            yield Finding(_RULE, Result.FAIL, evidence, year)
        elif lacking := int(hours["isc_reason"].count()):
            evidence = (
                f"Written as calm, which ISC leaves out: {counted(lacking, 'hour')} with "
                f"{_causes(hours)}. {gaps_name(site_name)} lists them."
            )
            yield Finding(_RULE, Result.WARNING, evidence, year)
        else:
            yield Finding(_RULE, Result.PASS, "Every hour has its inputs.", year)


def _causes(hours: pd.DataFrame) -> str:
    counts = hours["isc_reason"].value_counts()
    return (
        listed(f"{reason} ({count:,})" for reason, count in counts.items()) if len(counts) else ""
    )
