"""Control laws and the geometry they work on. Points are x + yj in the body frame."""
