"""What the records leave unsaid: what follows a failure, when assets were watched, their ages."""
