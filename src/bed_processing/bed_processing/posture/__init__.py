"""How the person lies: the classifiers, their training and their scoring."""
