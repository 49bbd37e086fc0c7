"""Exercises: questions whose answers the workbench derives, and keeps to itself."""
