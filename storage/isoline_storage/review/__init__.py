"""What reviewers change, and who they are."""
