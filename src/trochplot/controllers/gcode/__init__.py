"""What Grbl and Marlin share: straight moves, and the feeds at which their planners follow ours."""
