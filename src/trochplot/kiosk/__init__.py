"""The museum exhibit: a web server for visitors and a worker that runs the plotter, with a stored queue between."""
