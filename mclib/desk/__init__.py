"""A reader's own copy of the course: what is behind ``mclib init`` and ``mclib update``."""
