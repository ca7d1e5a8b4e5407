"""What each robot's camera, oil probe and sonar show of the physics."""
