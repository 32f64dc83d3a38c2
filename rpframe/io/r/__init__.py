"""What R saved: the parser, and the objects that it gives."""
