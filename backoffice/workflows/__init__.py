"""The steps of `explain`, `compare` and `reconcile`, which the commands and `import trueup` share."""
