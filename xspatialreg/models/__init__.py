"""The models: labelled data in, a fit out, and the conditional mean that it implies."""
