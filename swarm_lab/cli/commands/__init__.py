"""One module for each `swarm` command. They import the heavy parts only when they run."""
