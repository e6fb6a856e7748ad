"""Every sentence about a study: its design, its headline and its detailed verdict."""
