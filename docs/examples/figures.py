"""Draw the pictures of the documentation: python docs/examples/figures.py [FOLDER]."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import palt


def main(folder: Path) -> None:
    """Write each picture into `folder`."""
    motors = palt.datasets.load("class_b_insulation").rename(columns={"time": "Hours"})
    insulation = palt.ConstantStressALT(
        "Hours", event="event", stress="temp_C", stress_model="arrhenius:C", use=130, data=motors
    ).fit()
    data = palt.datasets.load("simulated_step_palt").rename(columns={"time": "Hours"})
    step = palt.StepStressPALT("Hours", event="event", count="count", tau=500, data=data).fit()
    plan = step.plan()
    grid = palt.study_grid(plan, 4000, {"n": [20, 40, 80, 160]}, rng=1)
    pictures = {
        "probability": lambda ax: insulation.plot_probability(ax=ax).set_title(
            "Class-B insulation: Weibull life, Arrhenius relation", fontsize="medium", fontweight="bold"
        ),
        "life-stress": insulation.plot_life_stress,
        "distribution": step.plot_distribution,
        "criterion": plan.plot_criterion,
        "coverage": lambda ax: palt.plot_study_grid(grid, "coverage", ax=ax),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in pictures.items():
        figure = Figure(figsize=(7.6, 4.2), layout="constrained")
        draw(ax=figure.add_subplot())
        figure.savefig(folder / f"{name}.png", dpi=110 if name == "probability" else 85, metadata={"Software": None})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "images")
