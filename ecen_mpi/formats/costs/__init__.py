"""Readers of the costs between stops: the tables of routing servers, and lists of edges."""
