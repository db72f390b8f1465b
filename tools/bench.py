"""Print the tables of nbs/experiments/benchmark.ipynb for this machine: `make bench`."""

import argparse
from functools import partial

from modulo_nbdev.experiments.costs import (
    batch_table,
    growth_table,
    hardware,
    image_table,
    reading_table,
    series_table,
    startup_table,
)

UNITS = "time: seconds; memory: multiples of the input; rmse: periods; a / peer: over the peer's cost"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every size (default: 1)")
    scale = parser.parse_args().scale
    tables = {
        "Series": partial(series_table, scale=scale),
        "Many short series": partial(batch_table, scale=scale),
        "Images": partial(image_table, scale=scale),
        "Ten times the data": partial(growth_table, scale=scale),
        "Reading a table": partial(reading_table, scale=scale),
        "Starting up": startup_table,
    }
    print(hardware(), UNITS, sep="\n")
    for title, table in tables.items():
        print(f"\n{title}", flush=True)
        try:
            print(table().to_string(float_format="{:.3g}".format, na_rep="-"))
        except ValueError as error:
            parser.error(str(error))


if __name__ == "__main__":
    main()
