"""SBML in and out. A file is translated to model text, so one reader enforces every rule."""
