"""A site joins the intake, the model and the publishing, and carries out commands."""
