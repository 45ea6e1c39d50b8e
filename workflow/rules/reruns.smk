"""What keeps reruns exact, on any executor."""
