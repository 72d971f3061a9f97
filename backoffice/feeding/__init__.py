"""`trueup feed`: keeping the input topics fed from a folder and from Data Miner."""
