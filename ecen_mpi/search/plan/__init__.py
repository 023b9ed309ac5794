"""The policy of the search: which steps are taken, and with how many tours."""
