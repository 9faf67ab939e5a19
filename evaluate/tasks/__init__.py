"""What pipelines are asked for, and how their answers are scored."""
