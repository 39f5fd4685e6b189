"""Write a first config for a bundle, and check it. This needs none of the desk's libraries."""
