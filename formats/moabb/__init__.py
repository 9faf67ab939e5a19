"""MOABB's data sets as studies, and the class names that both sides use."""
