"""Charts are described once (``model``), and drawn either as light inline SVG or by matplotlib."""
