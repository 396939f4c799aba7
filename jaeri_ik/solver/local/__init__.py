"""From a posture to a nearby solution, within the limits and a slack."""
