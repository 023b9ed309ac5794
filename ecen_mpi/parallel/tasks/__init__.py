"""The scheduler: tasks that any rank may run, whose results one rank commits in a fixed order.

A program runs on one rank, its leader, and gives tasks to a team of ranks. Which rank ran a task,
and when, cannot change what the program computes. No message blocks, and nothing is collective but
the beginning and the end.

Start with `scheduler.py`, which is what a program uses, and `session.py`, in which it runs. A task
sees its rank through `team.py`, and may lead others by `subteams.py`. `worker.py` carries a rank's
messages, and runs its tasks as the coroutines of `lane.py`.
"""
