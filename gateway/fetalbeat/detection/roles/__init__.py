"""What a rhythm is: its traits, the explanations for them, and the likeliest cast."""
