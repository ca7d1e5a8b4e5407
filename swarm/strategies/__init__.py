"""The built-in strategies, named by import path so that a robot loads only the one it runs."""

BUILT_IN = {
    "resilient": "swarm.strategies.resilient:Resilient",
    "paper": "swarm.strategies.paper:Paper",
    "liar": "swarm.strategies.liar:Liar",
    "forger": "swarm.strategies.liar:Forger",
}
