"""One site in the daemon. It joins the intake, the model and the publishing, and obeys commands."""
