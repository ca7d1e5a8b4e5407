from swarm_lab import eventually


@eventually(within=5.0)
def leader_is_alive(state):
    for robot, beliefs in state.beliefs.items():
        assert beliefs.get("elected") in state.beliefs, (
            f"robot {robot} follows {beliefs.get('elected')}, which is not there"
        )
