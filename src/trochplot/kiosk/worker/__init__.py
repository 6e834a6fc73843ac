"""The exhibit's process that runs the plotter."""
