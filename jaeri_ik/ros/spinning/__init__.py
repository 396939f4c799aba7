"""What runs the node's work: its threads, its queues and the compiler."""
