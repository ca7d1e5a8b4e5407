"""What moves: hulls, their neighbours and the oil. It knows nothing of robots' programs or links."""
