"""The exhibit's stored queue, which the server and the worker share."""
