"""Virtual patients for the slowing method. They test the software, and are no clinical evidence."""
