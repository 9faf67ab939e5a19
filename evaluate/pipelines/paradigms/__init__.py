"""The methods that won the competitions other than motor imagery, or came close."""
