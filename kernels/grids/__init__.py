"""Minimum cuts of images and volumes, on a network whose arcs are implicit; and labelling by such cuts."""
