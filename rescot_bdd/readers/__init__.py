"""From YAML and stored documents to a problem."""
