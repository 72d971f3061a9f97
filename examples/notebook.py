# %% [markdown]
# # A day of a small fleet
# Each `# %%` begins a cell, which VS Code, PyCharm and Jupytext open as a notebook. It needs pandas, and a log:
#
#     trueup simulate --units 3 --days 1 --seed 1 --out log.jsonl

# %% Settle the log
import pandas as pd

import trueup

results = trueup.settle("log.jsonl")
print(results)
daily = results.daily.to_pandas()
print(daily[["resource", "day", "status", "total"]])

# %% The unit that earned the most, hour by hour
best = max(results.daily, key=lambda statement: statement.total)
intervals = results.intervals.to_pandas()
own = intervals[(intervals.resource == best.resource) & (intervals.day == best.day)]
hour_ending = own.start.dt.tz_convert("America/New_York").dt.hour + 1
print(own.groupby(hour_ending.rename("HE"))[["da_energy", "balancing_energy"]].sum())

# %% Why is its statement what it is?
print(trueup.explain("log.jsonl", resource=best.resource, day=best.day))

# %% What if its meter had read 1 MW less? A frame of corrections goes in beside the log.
events = pd.read_json("log.jsonl", lines=True, precise_float=True)
reads = events[(events["type"] == "meter") & (events.resource == best.resource)]
latest = reads.sort_values("revision", na_position="first").drop_duplicates("start", keep="last")
corrections = latest.assign(mw=latest.mw.astype(float) - 1, revision=99)
what_if = trueup.settle("log.jsonl", corrections)
assert not what_if.rejected, what_if.rejected
print(what_if.daily.to_pandas().total - daily.total)

# %% What does the change of rules do?
comparison = trueup.compare("log.jsonl", rules=["tariff", "tariff-trld"])
print(comparison.to_pandas().query("row == 'fleet_line'")[["line", "tariff", "tariff-trld", "change"]])

# %% Hold the results against a bill. This one is made from the what-if, so that unit's lines differ.
bill = what_if.postings.to_pandas().groupby(["resource", "day", "line"], as_index=False).amount.sum()
found = trueup.reconcile(results, bill)
print(found)
assert {row.unit for row in found if row.gap} == {best.resource}
