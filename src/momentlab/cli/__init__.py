"""The command line. None of its modules is public.

A command is a module with ``add_arguments(parser)`` and ``run(args)``, listed in ``main.COMMANDS``.
It imports NumPy, pandas and its estimator inside ``run``, so that ``--help``
stays quick. ``block_length.py`` is the pattern.
"""
