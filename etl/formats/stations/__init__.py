"""What is known of stations and their ground."""
