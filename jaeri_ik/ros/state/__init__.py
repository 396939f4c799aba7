"""What the node knows: its arm, the joint states, the frames, and how its requests have gone."""
