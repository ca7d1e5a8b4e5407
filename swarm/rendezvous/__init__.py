"""How robots that see no oil find those that do."""
