"""What the models of pass/fail ageing share."""
