"""The steps that the workflow's rules run, each a function of one results folder.

A rule calls `python -m epilatent.steps`; `epilatent.fit` calls the same functions in turn.
"""
