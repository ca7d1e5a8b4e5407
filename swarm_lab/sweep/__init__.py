"""`swarm sweep`: the grid of scenarios, its journal, the statistics, the tables and the plots."""
