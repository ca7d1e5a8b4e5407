"""One robot: an I/O-free core, and the asyncio process around it."""
