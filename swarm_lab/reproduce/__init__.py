"""`swarm reproduce`: the evaluation of Luo, Kim and Min (2020), run again and held against what they published."""
