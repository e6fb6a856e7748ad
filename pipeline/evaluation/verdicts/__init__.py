"""The detailed sentences about a study: which method, where, by how much, and how sure."""
