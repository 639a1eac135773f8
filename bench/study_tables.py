"""The stored rows of the case studies as tables, beside the authors' figures."""

import csv
import json
from functools import cache

import numpy as np

from bench.harness import cell
from bench.study_fits import CO2_PRIORS, NOISE_LEVELS, SOBOL_G_BASES

_TITLES = {
    "signum": "Signum; the RMSE is that of the posterior mean",
    "ishigami": "Ishigami",
    "ishigami-noise": "Ishigami with noise, averaged over repeats; the effort is for all levels",
    "sobol-g-4": "Sobol g, first 4 inputs, degree 10",
    "sobol-g-8": "Sobol g, 8 inputs, degree 6",
} | {study: f"CO2, prior R2D2{prior}" for study, prior in CO2_PRIORS.items()}
_SHOWN_TERMS = {("ishigami", 100), ("sobol-g-4", 300), ("sobol-g-8", 300)}


def stored(row, quick):
    path = row.path(quick)
    return json.loads(path.read_text()) if path.exists() else None


def tables(rows, options):
    """A table for each study. The authors' figures stand in brackets."""
    found, leading = {}, []
    for row in rows:
        record = stored(row, options.quick)
        lines = found.setdefault(f"{_TITLES[row.study]} (the authors' in brackets)", [])
        for noise in NOISE_LEVELS if row.study == "ishigami-noise" else [None]:
            lines.append(_line(row, noise, record, _authors(options.paper_results, row, noise)))
        if record and (row.study, row.runs) in _SHOWN_TERMS:
            terms = ", ".join(f"{term} ({share:.2g})" for term, share in record["leading"].items())
            leading.append(
                {"study": row.study, "runs": row.runs, "model": row.model, "terms": terms}
            )
    return found | ({"Leading terms and their shares of the variance": leading} if leading else {})


def _line(row, noise, record, authors):
    line = {"runs": row.runs, "design": row.design, "noise": noise}
    line = {column: value for column, value in line.items() if value}
    line["model"] = f"{row.model} {row.size}" if row.size else row.model
    if record and record.get("kept", row.size) < row.size:
        line["model"] += f", capped at {record['kept']}"
    figures = ("mean_error", "sd_error") if row.study in CO2_PRIORS else ("mean", "sd")
    for figure in (*figures, "rmse"):
        digits = 5 if figure in ("mean", "sd") else 3
        ours = "not run"
        if record:
            values = np.array(record[figure])
            values = values[np.array(record["noise"]) == noise] if noise else values
            ours = f"{values.mean():.{digits}g}"
        theirs = f" ({np.mean([one[figure] for one in authors]):.{digits}g})" if authors else ""
        line[figure.replace("_", " ").replace("rmse", "RMSE")] = ours + theirs
    return line | (_effort(row, record, authors) if record and "seconds" in record else {})


def _effort(row, record, authors):
    theirs = f" ({cell(np.mean([one['cpu_seconds'] for one in authors]))} CPU)" if authors else ""
    effort = {
        "seconds": cell(record["seconds"]) + theirs,
        "compiling": record["compiling"],
        "draws": " × ".join(map(str, record["draws"])),
        "R-hat": f"{record['rhat']:.3f}",
        "ESS": round(record["ess"]),
        "peak MiB": round(record["peak_mib"]),
    }
    if "repeats" in record:
        effort["repeats"] = record["repeats"]
    if row.study in CO2_PRIORS:
        effort["data"] = "published" if record["published"] else record["source"]
        if row.size:
            effort["finding terms, s"] = record["finding_seconds"]
            effort["once compiled"] = record["finding_compiled_seconds"]
            effort["of the full fit"] = f"{record['finding_seconds'] / record['full_seconds']:.1%}"
    return effort


def _authors(folder, row, noise):
    """The authors' lines for a row: one, or one for each repeat."""
    if folder is None:
        return []
    name, wanted = row.study, {"runs": row.runs, "model": row.model, "terms": row.size}
    if row.study == "signum":
        wanted = {"runs": row.runs, "design": row.design, "prior": row.model}
    elif row.study in SOBOL_G_BASES:
        name, wanted["inputs"] = "sobol-g", SOBOL_G_BASES[row.study][1]
    elif row.study in CO2_PRIORS:
        name, wanted["r2_mean"] = "co2", CO2_PRIORS[row.study][0]
    elif noise:
        wanted["noise"] = noise
    return [line for line in _read(folder / f"{name}.csv") if wanted.items() <= line.items()]


@cache
def _read(path):
    words = ("model", "design", "prior")
    return [
        {column: text if column in words else float(text) for column, text in line.items()}
        for line in csv.DictReader(path.read_text().splitlines())
    ]
