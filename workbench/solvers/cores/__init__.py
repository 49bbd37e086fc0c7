"""The compiled inner loops. They see arrays and kernel addresses, and never a model.

A stepping core advances until its buffers are full and then returns, so that Python can show
progress, take Ctrl-C and drop what is not wanted. It writes each step's start, its width, and its
polynomial in Newton's form over the step's fraction θ (see `sampling.py`).
"""
