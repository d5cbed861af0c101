"""Sweep a parameter: does an ant do better when it looks at the reserve that it would leave?

In the max-min ant system, `beta` is the weight of that look, and 0 turns it off. The runs are
stored in the folder `sweep`, so a second call only does what is missing.
"""

from ppmso.compare.study import Study, run_study

study = Study(
    cases=["22unit"],
    solvers=["aco-mmas"],
    seeds=8,
    grid={"beta": [0, 3, 11], "evaluations": [10_000]},
)
results = run_study(study, "sweep")

summary = results.summary()
print(summary[["setting", "best", "mean", "worst"]].round(1).to_string(index=False))
tests = results.tests()
print(tests[["setting", "other_setting", "rank_p_holm", "beats"]].to_string(index=False))
results.plot_spread("22unit").savefig("spread.png")
