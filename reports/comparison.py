"""Renders a comparison of two stations, and the report's sections on model evaluation."""

import json

from metdb.analysis.station_comparison import (
    BENCHMARK_SOURCE,
    BENCHMARKS,
    MIN_SPEED_MS,
    SCORE_NAMES,
    Comparison,
    title_of,
)
from metdb.analysis.station_hours import Station
from metdb.analysis.typical_years import Ranking
from metdb.build.build_result import Build
from metdb.common.text import listed
from metdb.messages import Message
from metdb.reports.figures.comparison_charts import cycles_and_quantiles
from metdb.reports.figures.rose import wind_roses
from metdb.reports.printing.pdf import Attachment, to_pdf
from metdb.reports.printing.templating import fill

# For each measure of a typical year: its heading, its decimal places and its key of [sources].
_MEASURES = {
    "rose_difference_pct": ("Difference of rose, %", 1, "wind"),
    "wind_speed_ms": ("Mean speed, m/s", 2, "wind"),
    "calm_pct": ("Calm, %", 1, "wind"),
    "temperature_c": ("Mean temp., \N{DEGREE SIGN}C", 1, "temperature"),
    "rain_mm": ("Rain, mm", 0, "rain"),
}


def comparison_pdf(comparison: Comparison) -> bytes:
    """A PDF with the scores attached as JSON."""
    scores = json.dumps(comparison.as_dict(), indent=2).encode()
    return to_pdf(comparison_html(comparison), [Attachment("scores.json", scores, "The scores")])


def comparison_html(comparison: Comparison) -> str:
    return fill("evaluation_document.html", {"comparison": _comparison_content(comparison)})


def evaluation_chapter(build: Build) -> dict[str, object] | None:
    """The chapter's content, or None if the site has neither a model nor a reference station."""
    stations, suppliers = build.submission.stations, build.hours.filter(like="_station")
    models = [
        Station(str(name)).with_facts(facts)
        for name, facts in stations[stations["kind"] == "prognostic"].to_dict("index").items()
        if suppliers.isin([name]).to_numpy().any()
    ]
    comparisons = build.evaluation.comparisons
    if not models and not comparisons:
        return None
    evaluated = {c.station.station for c in comparisons if c.scores and not c.reference.is_model}
    return {
        "models": models,
        "not_evaluated": [model.label for model in models if model.station not in evaluated],
        "comparisons": [
            _comparison_content(comparison) for comparison in comparisons if comparison.scores
        ],
        "unpaired": [comparison for comparison in comparisons if not comparison.scores],
        "is_off_the_hour": build.site.location.utc_offset % 1 != 0,
    }


def typical_years_section(build: Build) -> dict[str, object] | None:
    """The ranking of years, or None unless the archive has a whole year that the site omits."""
    ranking = build.evaluation.ranking
    if ranking is None:
        return None
    years, overall, ranks = build.site.years, ranking.overall, ranking.ranks
    return {
        "measures": {name: _MEASURES[name][:2] for name in ranking.figures.columns},
        "sources": _sources(ranking),
        "years": list(overall.index),
        "rows": [
            {
                "year": year,
                "is_used": year in years,
                "overall": overall[year],
                "figures": ranking.figures.loc[year].to_dict(),
                "ranks": ranks.loc[year].to_dict(),
            }
            for year in overall.index
        ],
        "record": ranking.record.to_dict(),
        "most_typical": overall.idxmin(),
        "unranked": [year for year in years if year not in overall.index],
    }


def _sources(ranking: Ranking) -> list[str]:
    supplies: dict[str, list[str]] = {}
    for source in dict.fromkeys(_MEASURES[name][2] for name in ranking.figures.columns):
        supplies.setdefault(ranking.stations[source].label, []).append(source)
    return [f"{label} for {listed(sources)}" for label, sources in supplies.items()]


def _comparison_content(comparison: Comparison) -> dict[str, object]:
    scores, labels = comparison.scores, (comparison.station.label, comparison.reference.label)
    own, other = comparison.roses()
    roses = dict(zip(labels, (own, other), strict=True))
    are_met = [
        benchmark.is_met(periods["all"])
        for column, periods in scores.items()
        for benchmark in BENCHMARKS.get(column, ())
    ]
    return {
        "station": comparison.station,
        "reference": comparison.reference,
        "period": comparison.period,
        "clock": f"UTC{comparison.utc_offset or 0:+g}",
        "notes": [Message(note).for_report() for note in comparison.notes],
        "score_names": SCORE_NAMES,
        "least_speed_ms": MIN_SPEED_MS,
        "variables": [
            {
                "title": title_of(column),
                "periods": periods,
                "benchmarks": {
                    benchmark.score: {
                        "text": str(benchmark),
                        "is_met": benchmark.is_met(periods["all"]),
                    }
                    for benchmark in BENCHMARKS.get(column, ())
                },
            }
            for column, periods in scores.items()
        ],
        "benchmarks_met": are_met.count(True),
        "benchmarks_tested": len(are_met) - are_met.count(None),
        "benchmark_source": BENCHMARK_SOURCE,
        "roses": wind_roses(roses, 2, 0.95) if own.hours else None,
        "rose_difference": own.difference_percent(other),
        "cycles": cycles_and_quantiles(comparison),
    }
