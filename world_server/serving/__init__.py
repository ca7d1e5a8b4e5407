"""A world on sockets: the loop, the clock, robots that join, and operators."""
