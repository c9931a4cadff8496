"""Ships whose fouling is known, with physics of their own."""
