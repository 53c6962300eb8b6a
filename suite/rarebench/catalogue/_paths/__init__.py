"""What the problems about chains, walks and queues share."""
