package store

// TextCell writes users' text for a CSV file, so that a spreadsheet takes it for text.
func TextCell(text string) string { return textCell(text) }

// NumberCell writes a number in full for a CSV file. One that is not finite leaves its cell empty.
func NumberCell(v float64) string { return numberCell(v) }
