"""The Convex-Elastic Net: a rubber band grows from the hull until it has caught every city."""
