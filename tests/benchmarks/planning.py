"""The adhesive-bond optimum, by palt and by surpyval: the answers must agree, and then their times are compared.

python tests/benchmarks/planning.py
"""

import math
import time

import surpyval
from surpyval import life_models
from surpyval.test_planning import accelerated_test_plan

import palt

TARGET = 25
BOLTZMANN, KELVIN = 8.617333262e-5, 273.15
VALUES = palt.planning_values(
    {"shape": 1.667}, stress_model="arrhenius:C", time=183, probabilities={50: 0.001, 120: 0.9}
)


def by_palt():
    b10 = palt.QuantileVariance(0.1)
    plan = palt.ConstantStressALT.plan(
        params=VALUES, levels=[80, 120], stress_model="arrhenius:C", use=50, n=300, censoring=palt.TypeI(183)
    )
    best = plan.optimize(b10, vary=["levels", "allocation"], bounds={"levels": (50, 120)})
    return best.units, best.levels[0], math.sqrt(best.evaluate(b10))


def by_surpyval():
    best = accelerated_test_plan(
        surpyval.Weibull,
        life_models.Exponential,
        {"a": VALUES["stress"] / BOLTZMANN, "b": math.exp(VALUES["Intercept"])},
        VALUES["shape"],
        use_stress=50 + KELVIN,
        high_stress=120 + KELVIN,
        n=300,
        censor_time=183,
    )
    return best.units, best.stresses[0] - KELVIN, best.standard_error


def seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def main():
    ours, theirs = by_palt(), by_surpyval()
    for name, (units, level, error) in (("palt", ours), ("surpyval", theirs)):
        print(f"{name:9s} {units} units, lower level {level:.3f} °C, standard error of ln B10 {error:.6f}")
    assert ours[0] == theirs[0] and abs(ours[1] - theirs[1]) < 0.02 and math.isclose(ours[2], theirs[2], rel_tol=1e-5)
    own, peer = (
        min(times) for times in zip(*((seconds(by_palt), seconds(by_surpyval)) for _ in range(5)), strict=True)
    )
    print(f"palt {1000 * own:.1f} ms, surpyval {1000 * peer:.0f} ms: {peer / own:.1f} times as fast (target {TARGET})")


if __name__ == "__main__":
    main()
