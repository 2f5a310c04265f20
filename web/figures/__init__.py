"""From the views to figures and tables: a module for each subject.

A drawing function takes a `Reader` of one study, and yields the blocks of its section (see blocks.py).
"""
