"""Draw the images of the docs.

python docs/images/draw.py readme [DIR]   calibrates the Piscataquis River into DIR; needs the real data
python docs/images/draw.py paper [DIR]    reads the stores that `python experiments/paper.py DIR` wrote
"""

import argparse
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import hddss
from hddss import analysis

HERE = Path(__file__).parent


def save(name: str, *figures: Figure) -> None:
    """One above the other, with a palette that keeps the file small."""
    images = []
    for figure in figures:
        figure.savefig(png := BytesIO(), format="png", dpi=110)
        images.append(Image.open(png))
    sheet = Image.new("RGB", (images[0].width, sum(image.height for image in images)))
    for place, image in enumerate(images):
        sheet.paste(image, (0, sum(above.height for above in images[:place])))
    sheet.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(HERE / name, optimize=True)


def readme(folder: Path) -> None:
    results = hddss.run(HERE.parents[1] / "experiments/piscataquis.toml", store=folder / "piscataquis.zarr")
    hydrograph = analysis.plot_hydrograph(results, "daily", start="1995-10-01", end="1996-09-30")
    hydrograph.suptitle(f"Piscataquis River, Maine: the mean and 10 to 90 % of {results.trial.size} trials")
    save("readme.png", hydrograph, analysis.plot_convergence(results))


def paper(folder: Path) -> None:
    basin, reservoirs = (
        hddss.open_results(folder / f"paper-{case}.zarr") for case in ("basin", "reservoirs")
    )
    save("figure-6.png", analysis.plot_time_to_target(basin))
    save("figure-7.png", analysis.plot_hydrograph(basin))
    save("figure-8.png", analysis.plot_convergence(basin))
    save("figure-9.png", analysis.plot_variation(basin))
    save("figure-10.png", analysis.plot_paths(basin, ["SFTMP", "SMFMX", "SURLAG", "ESCO"]))
    save("figure-11.png", analysis.plot_rule_curves(reservoirs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("images", choices=["readme", "paper"])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results/paper"))
    options = parser.parse_args()
    {"readme": readme, "paper": paper}[options.images](options.folder)
