"""Models of several samples: groups, links, modes of failure and steps of stress."""
