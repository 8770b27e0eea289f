"""A whole case as one PDF for the ombudsman, who may pass it on to the client."""
