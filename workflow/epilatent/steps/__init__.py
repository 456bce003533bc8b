"""The steps that the workflow's rules run, each a function of one results folder.

A rule reaches them through `epilatent.runner`; `epilatent.fit` calls the same functions in turn.
"""
