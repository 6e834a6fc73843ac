"""The exhibit's web server: its pages and routes."""
