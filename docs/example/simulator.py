"""A stand-in for an expensive simulator: a well that pumps from a confined aquifer.

    python simulator.py design.csv > runs.csv

copies each row of the design and adds two results for a point 100 m from the well: the drawdown
in metres after 30 days, and the days that water needs from there to the well.
"""

import csv
import fileinput
import math
import sys

DISTANCE, DAYS, STORATIVITY = 100.0, 30.0, 2e-4


def simulate(conductivity, thickness, porosity, pumping_rate):
    transmissivity = conductivity * thickness
    # The Cooper-Jacob approximation of the Theis solution.
    reach = 2.25 * transmissivity * DAYS / (DISTANCE**2 * STORATIVITY)
    return {
        "drawdown": pumping_rate / (4 * math.pi * transmissivity) * math.log(reach),
        "travel_time": math.pi * DISTANCE**2 * thickness * porosity / pumping_rate,
    }


if __name__ == "__main__":
    with fileinput.input(encoding="utf-8-sig") as lines:
        design = csv.DictReader(list(lines))
    columns = [*design.fieldnames, "drawdown", "travel_time"]
    runs = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    runs.writeheader()
    for row in design:
        point = {name: float(value) for name, value in row.items()}
        runs.writerow({name: f"{value:.6g}" for name, value in (point | simulate(**point)).items()})
